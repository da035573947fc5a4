from heartward.analysis.detector import Detector


class StDetector(Detector):
    pass
