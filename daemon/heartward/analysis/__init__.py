"""Samples in, beats and episodes out. No I/O and no clock."""

from heartward.analysis.analyzer import Analyzer
from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.settings import AnalysisSettings

__all__ = ["AnalysisSettings", "Analyzer", "Context", "Detector", "Heartbeat", "Second"]
