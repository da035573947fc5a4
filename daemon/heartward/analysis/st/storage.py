"""The learned wearer as JSON values, to outlive a restart."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX
from heartward.analysis.st.landmarks import J_SEARCH, WINDOW_POINTS, Landmarks
from heartward.analysis.st.meter import Shape
from heartward.analysis.st.normal import Band, View
from heartward.analysis.st.sample import Sample
from heartward.common.section import Section

Microvolts = Annotated[float, Field(gt=-1e6, lt=1e6)]
WholeBeat = Annotated[list[Microvolts], Field(min_length=BEAT_SAMPLES, max_length=BEAT_SAMPLES)]
Window = Annotated[list[Microvolts], Field(min_length=WINDOW_POINTS, max_length=WINDOW_POINTS)]
BeforeR = Annotated[int, Field(ge=R_INDEX // 2, lt=R_INDEX)]
Rate = Annotated[float, Field(gt=0, le=1000)]


@dataclass(frozen=True)
class Kept:
    shapes: list[Shape]
    views: list[View]
    in_emergency: bool = False
    idle_s: float = 0.0  # since ST was last judged


class _Shape(Section):
    anchor_uv: WholeBeat
    isoelectric: BeforeR
    onset: BeforeR
    j: int = Field(ge=J_SEARCH.start, lt=J_SEARCH.stop)

    def build(self) -> Shape:
        marks = Landmarks(self.isoelectric, self.onset, self.j)
        return Shape(np.array(self.anchor_uv), marks, sureness=math.inf)


class _Band(Section):
    rate_bpm: Rate
    window_uv: Window
    spread_uv: float = Field(ge=0, lt=1e6)
    minutes: int = Field(ge=0)


class _View(Section):
    posture: int | None = Field(ge=0, le=5)
    beat_uv: WholeBeat
    bands: list[_Band] = Field(min_length=1)
    wide: bool = False
    minutes: int = Field(ge=0)
    trust_uv: Microvolts

    def build(self) -> View:
        bands = [Band(b.rate_bpm, np.array(b.window_uv), b.spread_uv, b.minutes) for b in self.bands]
        return View(self.posture, np.array(self.beat_uv), bands, self.wide, self.minutes, self.trust_uv)


class _Format2(Section):
    format: Literal[2]
    shapes: list[_Shape]
    views: list[_View] = Field(min_length=1)
    in_emergency: bool
    idle_s: float = Field(ge=0, lt=1e12)

    def kept(self) -> Kept:
        shapes, views = [shape.build() for shape in self.shapes], [view.build() for view in self.views]
        return Kept(shapes, views, self.in_emergency, self.idle_s)


class _Format1(_Shape):
    """One shape, and one level at one rate. It becomes one view, of unknown posture, with one band."""

    format: Literal[1]
    beat_uv: WholeBeat
    window_uv: Window
    rate_bpm: Rate
    age_s: float = Field(gt=0, lt=1e12)

    def kept(self) -> Kept:
        shape = self.build()
        shape.recent_uv = np.array(self.beat_uv)
        band = Band.first(Sample(shape.recent_uv, np.array(self.window_uv), self.rate_bpm, shape.marks.wide))
        return Kept([shape], [View(None, shape.recent_uv, [band], shape.marks.wide, int(self.age_s // 60))])


def dump(kept: Kept) -> dict[str, Any]:
    return {
        "format": 2,
        "shapes": [{"anchor_uv": s.anchor_uv.round(1).tolist(), **vars(s.marks)} for s in kept.shapes],
        "views": [_dump_view(view) for view in kept.views],
        "in_emergency": kept.in_emergency,
        "idle_s": round(kept.idle_s),
    }


def _dump_view(view: View) -> dict[str, Any]:
    return {
        "posture": view.posture,
        "beat_uv": view.beat_uv.round(1).tolist(),
        "bands": [vars(band) | {"window_uv": band.window_uv.round(1).tolist()} for band in view.bands],
        "wide": view.wide,
        "minutes": view.minutes,
        "trust_uv": round(float(view.trust_uv), 1),
    }


def load(values: Mapping[str, Any]) -> Kept:
    try:
        return (_Format1 if values.get("format") == 1 else _Format2).model_validate(values).kept()
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
