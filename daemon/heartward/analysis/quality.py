"""The signal-quality measure that the detectors consult."""

from heartward.events import Quality

FLAT_SPAN_UV = 60.0  # three steps of an 8-bit sensor
NOISY = 0.12
UNREADABLE = 0.3
BAD_SHARE = 0.25


def grade(lost_share: float, clipped_share: float, span_uv: float, noise: float) -> Quality:
    if lost_share > BAD_SHARE:
        return Quality.LOST
    if clipped_share > BAD_SHARE:
        return Quality.CLIPPED
    if span_uv < FLAT_SPAN_UV:
        return Quality.FLAT
    return grade_noise(noise)


def grade_noise(noise: float) -> Quality:
    return Quality.UNREADABLE if noise > UNREADABLE else Quality.NOISY if noise > NOISY else Quality.GOOD
