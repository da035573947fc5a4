"""`heartward analyze`"""

import argparse
import gc
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heartward.analysis.analyzer import Analyzer
from heartward.cli.analyze_text import describe
from heartward.cli.input_options import INPUT_HELP, add_input_options, open_input, warn
from heartward.cli.result import Result
from heartward.errors import HeartwardError
from heartward.events import Samples, SensorProfile
from heartward.recordings import Recording
from heartward.sensors.models import SENSOR_MODELS

if TYPE_CHECKING:
    from heartward.export.sink import Sink

BuildAnalyzer = Callable[[SensorProfile], Analyzer]
OBJECTS_BETWEEN_COLLECTIONS = 50_000
REUSED_BYTES = 30 << 20  # glibc adapts to pieces of up to 32 MB


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each input")
    parser.add_argument("--as-sensor", choices=SENSOR_MODELS, help="first degrade it as this sensor would")
    parser.add_argument("--report", type=Path, metavar="X.pdf", help="also draw the doctor's report")
    parser.add_argument("--export", type=Path, metavar="X.edf", help="also save it as .edf, .hea or .csv")
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="use this patient's limits, plug-ins and adapted network"
    )
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments)
    # Once glibc has freed so large a piece, it keeps freed memory, and no block pays for fresh pages.
    np.empty(REUSED_BYTES, np.uint8)
    build = _patients_analyzer(arguments) if arguments.config else Analyzer
    failed = shown = 0
    for name in arguments.inputs:
        try:
            recording = open_input(name, arguments)
            result = _analyse(recording, build, arguments)
        except HeartwardError as error:
            if len(arguments.inputs) == 1:
                raise
            failed += 1
            warn(arguments, str(error))
            if arguments.json:
                print(json.dumps({"input": name, "error": str(error)}), flush=True)
        else:
            _show(recording, result, arguments, is_first=not shown)
            shown += 1
    if failed:
        raise HeartwardError(f"{failed} of {len(arguments.inputs)} inputs could not be analysed")
    return 0


def _show(recording: Recording, result: Result, arguments: argparse.Namespace, is_first: bool) -> None:
    for failure in result.failures:
        warn(
            arguments,
            f"{recording.name}: the result is incomplete: detector {failure.name} was switched off "
            f"at {failure.t_s:.0f} s ({failure.reason})",
        )
    if arguments.json:
        result.write_json(sys.stdout, recording.duration_s, _about(recording, arguments.as_sensor))
    else:
        print(("" if is_first else "\n") + "\n".join(describe(recording, arguments.as_sensor, result)))
    sys.stdout.flush()


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A block's beats and seconds form no cycles, and searching them for some costs 3% of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_rare_collections()
def _analyse(recording: Recording, build: BuildAnalyzer, arguments: argparse.Namespace) -> Result:
    analyzer, result = build(_profile(recording, arguments.as_sensor)), Result()
    with ExitStack() as stack:
        wanted = arguments.export or arguments.report
        sink = stack.enter_context(_sink(recording, arguments)) if wanted else None
        for samples in _with_progress(recording, arguments.as_sensor):
            result.add(findings := analyzer.feed(samples))
            if sink:
                sink.add(samples, findings)
        result.add(findings := analyzer.finish())
        if sink:
            sink.finish(findings)
    return result


def _sink(recording: Recording, arguments: argparse.Namespace) -> "Sink":
    from heartward.export.sink import Sink  # it brings the drawing libraries

    sensor = arguments.as_sensor
    return Sink(
        export=arguments.export,
        report=arguments.report,
        name=Path(recording.name).name,
        lead=recording.lead,
        start=recording.start,
        profile=_profile(recording, sensor),
        notes=[*recording.notes, *([f"degraded as the {sensor} sensor would"] if sensor else [])],
    )


def _with_progress(recording: Recording, sensor: str | None) -> Iterator[Samples]:
    blocks = recording.blocks()
    if sensor:
        from heartward.simulation.degrade import as_sensor  # it brings scipy

        blocks = as_sensor(blocks, SENSOR_MODELS[sensor], recording.profile)
    if not sys.stderr.isatty():
        yield from blocks
        return
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    with tqdm(
        desc=Path(recording.name).name, total=recording.duration_s, bar_format=form, leave=False
    ) as bar:
        for samples in blocks:
            yield samples
            bar.update(min(len(samples.ecg_mv) / samples.rate_hz, bar.total - bar.n))


def _profile(recording: Recording, sensor: str | None) -> SensorProfile:
    return SENSOR_MODELS[sensor].profile if sensor else recording.profile


def _about(recording: Recording, sensor: str | None) -> dict[str, object]:
    return {
        "lead": recording.lead,
        "rate_hz": recording.rate_hz,
        "start": recording.start and recording.start.isoformat(),
        "as_sensor": sensor,
        "high_pass_hz": _profile(recording, sensor).high_pass_hz,
        "notes": recording.notes,
    }


def _patients_analyzer(arguments: argparse.Namespace) -> BuildAnalyzer:
    from heartward.adaptation.storage import load_adapted
    from heartward.config import load_config
    from heartward.service import plugins

    config = load_config(arguments.config, read_secrets=False)
    try:
        weights = load_adapted(config.state_dir)
    except HeartwardError as error:
        warn(arguments, f"using the shipped beat network: {error}")
        weights = {}
    found = plugins.load(config.analysis.plugins)
    return partial(
        Analyzer, settings=config.analysis, plugins=found, guard=plugins.time_limit, weights=weights
    )


def _check_outputs(arguments: argparse.Namespace) -> None:
    outputs: list[Path] = [path for path in (arguments.export, arguments.report) if path]
    if outputs and len(arguments.inputs) > 1:
        raise HeartwardError("--export and --report take one input at a time")
    name = arguments.inputs[0]
    # A WFDB record is several files, and is named with or without an ending.
    sources = {path.resolve() for path in (Path(name), Path(f"{name}.hea"))}
    if Path(name).suffix in (".dat", ".mat"):
        sources.add(Path(name).with_suffix(".hea").resolve())
    for output in outputs:
        if output.exists() and output.resolve() in sources:
            raise HeartwardError(f"{output} is the input; choose another name")
