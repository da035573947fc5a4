"""Heartward watches one ECG lead and gets help. Its public surface is named in docs/architecture.md."""
