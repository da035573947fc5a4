"""Fits the shipped weights."""
