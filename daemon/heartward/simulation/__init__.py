"""Stand-ins for a patient, a sensor and the outside services."""
