from heartward.analysis.detector import Detector


class AfDetector(Detector):
    pass
