import sys
from itertools import pairwise

import pytest

from heartward.alarms.signals import ALL_WELL, HIGH_ALARM, START_CUE
from heartward.devices.gpio import Gpio
from heartward.devices.panel import PAST_EDGE_S, STALE_S, Panel
from heartward.devices.settings import GpioSettings
from heartward.errors import HeartwardError


class Bench:
    """A panel on mock pins and a clock that leaps from edge to edge."""

    def __init__(self, **settings):
        self.now = 0.0
        self.panel = Panel(Gpio(GpioSettings(driver="mock", **settings)), lambda: self.now)
        self.pins = self.panel.gpio.mock.outputs

    def play(self, seconds, signal=None, output="buzzer"):
        """The times at which the output changed. Without a signal, the loop is taken to hang."""
        end, changes = self.now + seconds, []
        while self.now < end:
            if signal is not None:
                self.panel.show(signal)
            before, wait_s = self.pins[output].state, self.panel.step()
            if self.pins[output].state != before:
                changes.append(self.now)
            self.now += wait_s + PAST_EDGE_S
        return changes


def test_the_pin_plays_the_high_burst():
    changes = Bench().play(6.1, HIGH_ALARM)
    steps_ms = [1000 * (after - before) for before, after in pairwise(changes)]
    assert steps_ms == pytest.approx(HIGH_ALARM["buzzer"].steps_ms, abs=3)


def test_the_buzzer_pin_still_sounds_after_hours_and_memory_stays_bounded():
    bench = Bench()
    bench.play(12 * 3600, {"green": ALL_WELL})
    assert bench.pins["buzzer"].rises == 0
    bench.play(600, HIGH_ALARM)
    assert bench.pins["buzzer"].rises == 100 * 10
    assert all(len(pin.states) <= 64 for pin in bench.pins.values())


def test_the_start_chirps_once_and_tries_every_output():
    bench = Bench()
    bench.panel.cue(START_CUE)
    bench.play(30, {})
    assert set(bench.panel.gpio.mock.read().values()) == {(False, 1)}


def test_a_hung_loop_puts_out_the_green_light_and_sounds_a_fault():
    bench = Bench()
    bench.panel.show({"green": ALL_WELL})
    assert bench.play(STALE_S) == []
    greens = bench.pins["green"].rises
    assert bench.play(30)
    assert bench.pins["green"].rises == greens


def test_a_hung_loop_does_not_stop_a_high_alarm():
    bench = Bench()
    bench.panel.show(HIGH_ALARM)
    bench.play(STALE_S)
    assert len(bench.play(60)) == 10 * 20


def test_a_passive_buzzer_gets_a_square_wave():
    bench = Bench(buzzer_hz=2700)
    bench.panel.show(HIGH_ALARM)
    bench.panel.step()
    assert (bench.pins["buzzer"].state, bench.pins["buzzer"].frequency) == (0.5, 2700)


def test_one_broken_output_is_reported_and_the_rest_go_on():
    bench = Bench()
    bench.pins["vibration"].function = "input"
    assert bench.play(1, HIGH_ALARM, "red")
    assert "vibration" in bench.panel.problem


def test_the_buttons_edges_come_in_order():
    gpio = Gpio(GpioSettings(driver="mock"))
    gpio.mock.set_button(down=True)
    gpio.mock.set_button(down=False)
    assert [down for _, down in gpio.take_edges()] == [True, False]
    assert gpio.take_edges() == []


def test_a_missing_driver_is_an_error_and_never_a_mock(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiozero.pins.lgpio", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    with pytest.raises(HeartwardError, match="cannot open the GPIO pins with lgpio"):
        Gpio(GpioSettings())


def test_a_pin_cannot_have_two_jobs():
    with pytest.raises(ValueError, match="red_pin and button_pin are both 22"):
        GpioSettings(button_pin=22)
