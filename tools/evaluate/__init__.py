"""Scores the analysis on annotated recordings."""
