"""Retraining the beat networks for one patient. `storage` alone is light enough for the daemon."""
