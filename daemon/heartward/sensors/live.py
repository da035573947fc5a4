"""Opens the configured sensor."""

from heartward.sensors.alive_link import AliveSensor
from heartward.sensors.sensor import LinkStatus, Sensor
from heartward.sensors.settings import SensorSettings

__all__ = ["LinkStatus", "Sensor", "open_sensor"]


def open_sensor(settings: SensorSettings) -> Sensor:
    """Nothing is contacted before `start`."""
    if settings.kind == "h10":
        from heartward.sensors.h10_link import H10Sensor  # bleak costs memory that an Alive has no need of

        return H10Sensor(settings)
    return AliveSensor(settings)
