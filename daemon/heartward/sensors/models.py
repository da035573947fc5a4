"""What each supported sensor does to the signal."""

from dataclasses import dataclass

from heartward.events import SensorProfile


@dataclass(frozen=True)
class SensorModel:
    rate_hz: float
    step_mv: float
    low_pass_hz: float
    profile: SensorProfile


SENSOR_MODELS = {
    # The Alive's band is recalled from its data sheet and unconfirmed; the H10's is Polar's figure.
    "alive": SensorModel(300.0, 0.02, 90.0, SensorProfile(high_pass_hz=0.5, range_mv=2.56)),
    "h10": SensorModel(130.0, 0.001, 40.0, SensorProfile(high_pass_hz=0.7, range_mv=20.0)),
}
