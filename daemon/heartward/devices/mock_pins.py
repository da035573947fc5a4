"""Pins without hardware, for drills and tests. They can be watched and pressed through the control socket."""

from gpiozero.pins.mock import MockFactory, MockPWMPin

from heartward.alarms.signals import OUTPUTS
from heartward.devices.settings import GpioSettings

REMEMBERED_CHANGES = 64


class _CountingPin(MockPWMPin):  # type: ignore[misc]
    rises = 0

    def _change_state(self, value: float) -> bool:
        changed = bool(super()._change_state(value))
        self.rises += changed and value > 0
        del self.states[:-REMEMBERED_CHANGES]  # gpiozero would keep them all, for ever
        return changed


class MockPins:
    def __init__(self, settings: GpioSettings) -> None:
        self.factory = MockFactory(pin_class=_CountingPin)
        self.outputs = {name: self.factory.pin(getattr(settings, f"{name}_pin")) for name in OUTPUTS}
        self._button = self.factory.pin(settings.button_pin)

    def read(self) -> dict[str, tuple[bool, int]]:
        """For each output, whether it is on and how often it has gone on."""
        return {name: (pin.state > 0, pin.rises) for name, pin in self.outputs.items()}

    def set_button(self, down: bool) -> None:
        if down:
            self._button.drive_low()
        else:
            self._button.drive_high()
