from heartward.analysis.detector import Detector


class BeatStage(Detector):
    def describe(self, beats):
        for beat in beats:
            beat.label = "N"


class AnomalyDetector(Detector):
    pass
