import sys
import tomllib

import pytest

from heartward.analysis import AnalysisSettings, Analyzer, Detector
from heartward.events import DetectorFailed, Episode, Priority
from heartward.service import plugins
from heartward.simulation.patient import Patient
from tests.analysis import released_plugin
from tools.corpus import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "long_qt"


@pytest.fixture
def example_installed(tmp_path, monkeypatch):
    """What pip leaves behind for the example, made from the example's own pyproject.toml."""
    points = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    info = tmp_path / "heartward_long_qt-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: heartward-long-qt\nVersion: 1.0\n")
    lines = [f"[{group}]\n{name} = {target}\n" for group in points for name, target in points[group].items()]
    (info / "entry_points.txt").write_text("".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE)


def run(factories, options=None):
    analyzer = Analyzer(
        settings=AnalysisSettings(plugins=options or {}), plugins=factories, guard=plugins.time_limit
    )
    findings = analyzer.feed(Patient().at(70, rhythm="vf").take(90))
    failures = [finding for finding in findings if isinstance(finding, DetectorFailed)]
    return {finding.kind: finding for finding in findings if isinstance(finding, Episode)}, failures


@pytest.mark.parametrize(("limit_ms", "reported"), [(300, True), (500, False)])
def test_the_example_is_found_by_its_entry_point_and_given_its_options(example_installed, limit_ms, reported):
    episodes, failures = run(plugins.load(["long_qt"]), {"long_qt": {"limit_ms": limit_ms}})
    assert ("long_qt" in episodes, failures) == (reported, [])


@pytest.mark.parametrize("check", [name for name in vars(released_plugin) if name.startswith("check_")])
def test_a_plugin_written_for_the_last_release_works(check):
    getattr(released_plugin, check)()


def test_a_plugin_cannot_change_what_the_analysis_found():
    class Meddler(Detector):
        def on_beat(self, beat):
            beat.label, beat.st_uv = "V", 999

        def on_second(self, second):
            second.st_uv = second.heart_rate_bpm = 999

    samples = Patient().take(40)
    assert Analyzer(plugins={"meddler": Meddler}).feed(samples) == Analyzer().feed(samples)


def hang():
    while True:
        pass


@pytest.mark.parametrize(
    ("fail", "reason"), [(lambda: 1 / 0, "ZeroDivisionError"), (hang, "took over"), (sys.exit, "SystemExit")]
)
def test_a_failing_plugin_is_switched_off_and_the_rest_go_on(fail, reason):
    class Faulty(Detector):
        def on_second(self, second):
            self.episodes.report("own", 0, Priority.LOW)
            if second.t_s >= 20:
                fail()

    episodes, [failure] = run({"faulty": Faulty})
    assert failure.name == "faulty"
    assert reason in failure.reason
    assert episodes["own"].end_s == pytest.approx(20, abs=0.5)
    assert episodes["vf"].priority == Priority.HIGH


@pytest.mark.parametrize(("name", "reason"), [("absent", "no plug-in 'absent'"), ("ventricular", "built-in")])
def test_a_plugin_that_cannot_start_is_reported(name, reason):
    episodes, [failure] = run(plugins.load([name]))
    assert reason in failure.reason
    assert "vf" in episodes


def test_a_failed_detector_can_be_started_again():
    seen_s = []

    class Once(Detector):
        def on_second(self, second):
            seen_s.append(second.t_s)
            assert second.t_s != 2

    analyzer, patient = Analyzer(plugins={"once": Once}), Patient()
    analyzer.feed(patient.take(5))
    analyzer.revive("once")
    analyzer.feed(patient.take(2))
    assert seen_s == [1, 2, 5, 6]
