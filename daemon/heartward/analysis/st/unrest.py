"""How much ST has lately moved by itself, learned at once and without learning from an onset."""

import math

TREND_SHARE = 0.1  # about a minute
SWING_SHARE = 0.03  # about three
WILD_UV = 100.0
SWING_WEIGHT = 1.15  # unlike an error of measurement, a swing outlasts several readings
UV_PER_RESTLESSNESS = 350.0  # a QRS that never rests is a heart that keeps turning, and ST turns with it


class Unrest:
    """Only falls widen the threshold for a rise, and only rises that for a fall."""

    def __init__(self) -> None:
        self._trend_uv = 0.0
        self._against_uv2 = {1: 0.0, -1: 0.0}

    def follow(self, rise_uv: float, in_episode: bool) -> None:
        if in_episode:
            self._trend_uv = rise_uv
            return
        swing_uv = rise_uv - self._trend_uv
        self._trend_uv += TREND_SHARE * swing_uv
        for sign, square_uv2 in self._against_uv2.items():
            against_uv = min(max(-sign * swing_uv, 0.0), WILD_UV)
            self._against_uv2[sign] += SWING_SHARE * (2 * against_uv**2 - square_uv2)

    def error_uv(self, sign: int, reading_error_uv: float, restlessness: float) -> float:
        """The standard error of one reading, with the unrest added."""
        swing_uv = math.sqrt(self._against_uv2[sign])
        return math.hypot(reading_error_uv, SWING_WEIGHT * swing_uv, UV_PER_RESTLESSNESS * restlessness)
