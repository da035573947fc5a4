"""Every beat classified and measured, and the stretches that leave the wearer's usual beat."""

from heartward.analysis.beats.anomaly import AnomalyDetector
from heartward.analysis.beats.stage import BeatStage

__all__ = ["AnomalyDetector", "BeatStage"]
