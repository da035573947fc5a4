"""The live analysis: it keeps what was learned across restarts, and brings back what fails."""

import json
import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from heartward.adaptation.storage import load_adapted
from heartward.analysis.analyzer import BUILT_IN, Analyzer
from heartward.analysis.settings import AnalysisSettings
from heartward.analysis.st.chain import DAY_S, MAX_AWAY_DAYS
from heartward.errors import HeartwardError
from heartward.events import DetectorFailed, Episode, Finding, Priority, Samples, SensorProfile, Vitals
from heartward.service import plugins
from heartward.service.state_file import SavedAt, StateFile
from heartward.weights import Weights

log = logging.getLogger(__name__)

FORMAT = 1
FIRST_SAVE_S = 60.0  # of signal; there is a provisional baseline by then
SAVE_EVERY_S = 300.0  # of signal
LEAST_SAVE_GAP_S = 1.0  # on the clock, for replays
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 30.0
PROVEN_S = 30.0  # of signal without failing again, before a detector counts as back
MAX_AWAY_S = MAX_AWAY_DAYS * DAY_S
WHOLE = "all detectors"


@dataclass
class _Failure:
    retry_s: float
    retry_at: float | None  # on the clock; None once it has been started again
    proven_s: float = 0.0  # the signal time at which it counts as back


class Watch:
    def __init__(self, sensor: SensorProfile, settings: AnalysisSettings, state_dir: Path) -> None:
        self.vitals: Vitals | None = None
        self.signal_s = 0.0
        self.failed_plugins: dict[str, str] = {}
        self.file = StateFile(state_dir / "baseline.json", FORMAT)
        self.weights_problem: str | None = None
        self._build = partial(
            Analyzer,
            sensor,
            settings,
            plugins=plugins.load(settings.plugins),
            guard=plugins.time_limit,
            weights=self._adapted_weights(state_dir),
        )
        self._failures: dict[str, _Failure] = {}
        self._open: dict[int, Episode] = {}
        self._learned: dict[str, Any] | None = None
        self._undated: tuple[dict[str, Any], float, float] | None = None  # restored after a reboot
        self._save_at_s, self._saved_at = FIRST_SAVE_S, 0.0
        # A new analyzer counts time and episodes from zero again; everyone downstream must not notice.
        self._offset_s, self._id_offset, self._last_id = 0.0, 0, 0
        self._analyzer: Analyzer | None = self._build()
        self.file.load(self._restore)

    @property
    def failed(self) -> str | None:
        """Which built-in detectors cannot be relied on."""
        return ", ".join(self._failures) or None

    def feed(self, samples: Samples, now: float) -> list[Finding]:
        try:
            self._revive(now)
            self._check_age()
            findings = [self._shifted(f) for f in self._analyzer.feed(samples)] if self._analyzer else []
        except Exception as error:
            log.exception("The analysis failed")
            self._analyzer, self.vitals = None, None
            at_s = self.signal_s
            findings = [replace(episode, end_s=at_s, updated_s=at_s) for episode in self._open.values()]
            findings.append(DetectorFailed(at_s, WHOLE, repr(error)))
        self.signal_s += len(samples.ecg_mv) / samples.rate_hz
        for finding in findings:
            self._note(finding, now)
        if self.signal_s >= self._save_at_s and now - self._saved_at >= LEAST_SAVE_GAP_S:
            self._save_at_s, self._saved_at = self.signal_s + SAVE_EVERY_S, now
            self.save()
        return findings

    def answer(self, kind: str) -> None:
        if self._analyzer:
            self._analyzer.answer(kind)
            self._save_at_s = 0.0

    def relearn(self) -> None:
        log.info("Learning the baseline afresh")
        self._learned = self._undated = None
        if self._analyzer:
            self._analyzer.relearn()
        self.save()
        self._save_at_s = self.signal_s + FIRST_SAVE_S

    def save(self) -> None:
        """A run without any signal leaves the file alone, so that its date stays the baseline's."""
        if self._analyzer and (self.signal_s or not self._learned):
            learned = self._analyzer.save()
            for name in learned["detectors"].keys() - BUILT_IN:
                self._copy_or_drop(learned["detectors"], name)
            before = self._learned["detectors"] if self._learned else {}
            # A detector that is switched off says nothing, and will want its own back.
            off = {name: before[name] for name in (*self._failures, *self.failed_plugins) if name in before}
            self._learned = learned | {"detectors": off | learned["detectors"]}
            self.file.save(self._learned)

    def _copy_or_drop(self, learned: dict[str, Any], plugin: str) -> None:
        """What a plug-in gives must not keep the baseline from being written."""
        try:
            learned[plugin] = json.loads(json.dumps(learned[plugin]))
        except (TypeError, ValueError) as error:
            log.warning("What the plug-in %s has learned cannot be saved: %s", plugin, error)
            del learned[plugin]

    def _adapted_weights(self, state_dir: Path) -> dict[str, Weights]:
        try:
            return load_adapted(state_dir)
        except (HeartwardError, OSError) as error:
            log.warning("Going on with the shipped beat network: %s", error)
            self.weights_problem = "the adapted beat network is unreadable; the shipped one is in use"
            return {}

    def _restore(self, learned: dict[str, Any], saved_at: SavedAt) -> None:
        assert self._analyzer
        now = SavedAt.now()
        away_s = saved_at.age_s(now)
        if away_s is None:
            away_s = max(now.wall - saved_at.wall, 0.0)
            if away_s <= MAX_AWAY_S and (baseline := learned["detectors"].get("st")):
                self._undated = learned | {"detectors": {"st": baseline}}, saved_at.wall, now.monotonic
        self._analyzer.restore(learned, away_s)
        self._learned = learned

    def _check_age(self) -> None:
        """A Pi boots with the date at which it stopped, so its time off shows once the clock is set."""
        if self._undated and self._analyzer:
            (baseline, saved_wall, started), now = self._undated, SavedAt.now()
            if (away_s := now.wall - (now.monotonic - started) - saved_wall) > MAX_AWAY_S:
                self._undated = None
                self._analyzer.restore(baseline, away_s)

    def _revive(self, now: float) -> None:
        for name, failure in list(self._failures.items()):
            if failure.retry_at is None and self.signal_s >= failure.proven_s:
                log.info("The analysis is back: %s", name)
                del self._failures[name]
            elif failure.retry_at is not None and now >= failure.retry_at:
                failure.retry_at, failure.proven_s = None, self.signal_s + PROVEN_S
                # What it had learned may be the very thing that breaks it, so that gets one try.
                learned = self._learned if failure.retry_s == FIRST_RETRY_S else None
                if name == WHOLE:
                    self._start_afresh(learned)
                elif self._analyzer:
                    self._analyzer.revive(name, learned)

    def _start_afresh(self, learned: dict[str, Any] | None) -> None:
        self._analyzer, self._offset_s, self._id_offset = self._build(), self.signal_s, self._last_id
        try:
            if learned:
                self._analyzer.restore(learned)
        except HeartwardError as error:
            log.warning("%s", error)

    def _shifted(self, finding: Finding) -> Finding:
        by_s = self._offset_s
        if not by_s:
            return finding
        if not isinstance(finding, Episode):
            return replace(finding, t_s=finding.t_s + by_s)
        times = {
            name: getattr(finding, name) for name in ("start_s", "detected_s", "updated_s", "end_s", "peak_s")
        }
        shifted = {name: t_s + by_s for name, t_s in times.items() if t_s is not None}
        return replace(finding, id=finding.id + self._id_offset, **shifted)

    def _note(self, finding: Finding, now: float) -> None:
        if isinstance(finding, Vitals):
            self.vitals = finding
        elif isinstance(finding, Episode):
            known = self._open.get(finding.id)
            is_news = not known or known.priority is not finding.priority or finding.end_s is not None
            if is_news and finding.priority is Priority.HIGH:
                self._save_at_s = 0.0  # a restart has to know whether this episode was going on
            self._last_id = max(self._last_id, finding.id)
            self._open[finding.id] = finding
            if finding.end_s is not None:
                del self._open[finding.id]
        elif isinstance(finding, DetectorFailed):
            log.error("Switched off %s: %s", finding.name, finding.reason)
            if finding.name == WHOLE or finding.name in BUILT_IN:
                before = self._failures.get(finding.name)
                retry_s = min(2 * before.retry_s, LONGEST_RETRY_S) if before else FIRST_RETRY_S
                self._failures[finding.name] = _Failure(retry_s, now + retry_s)
            else:
                self.failed_plugins[finding.name] = finding.reason
