"""What a second of signal is good for, by its plain measures."""

from heartward.events import Quality

FLAT_SPAN_UV = 60.0  # three steps of an 8-bit sensor
BAD_SHARE = 0.25  # of a second's samples
# Energy between beats as a share of a QRS. Clean recordings lie below 0.05, pure noise near 0.4.
NOISY = 0.12
UNREADABLE = 0.3

_BY_NOISE = Quality.GOOD, Quality.NOISY, Quality.UNREADABLE


def grade(lost_share: float, clipped_share: float, span_uv: float, noise: float) -> Quality:
    if lost_share > BAD_SHARE:
        return Quality.LOST
    if clipped_share > BAD_SHARE:
        return Quality.CLIPPED
    if span_uv < FLAT_SPAN_UV:
        return Quality.FLAT
    return grade_noise(noise)


def grade_noise(noise: float) -> Quality:
    return _BY_NOISE[(noise > NOISY) + (noise > UNREADABLE)]
