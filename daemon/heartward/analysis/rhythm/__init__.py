"""Dangerous rhythms, and the loss of a usable signal."""
