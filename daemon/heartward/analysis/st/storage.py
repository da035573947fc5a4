"""The baseline as JSON values, to outlive a restart."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX
from heartward.analysis.st.baseline import Baseline, Norm
from heartward.analysis.st.landmarks import J_SEARCH, WINDOW_POINTS, Landmarks
from heartward.analysis.st.meter import SETTLING_AVERAGES, Shape
from heartward.section import Section

Microvolts = Annotated[float, Field(gt=-1e6, lt=1e6)]
WholeBeat = Annotated[list[Microvolts], Field(min_length=BEAT_SAMPLES, max_length=BEAT_SAMPLES)]
BeforeR = Annotated[int, Field(ge=R_INDEX // 2, lt=R_INDEX)]


class _Saved(Section):
    format: Literal[1]
    anchor_uv: WholeBeat
    isoelectric: BeforeR
    onset: BeforeR
    j: int = Field(ge=J_SEARCH.start, lt=J_SEARCH.stop)
    beat_uv: WholeBeat
    window_uv: list[Microvolts] = Field(min_length=WINDOW_POINTS, max_length=WINDOW_POINTS)
    rate_bpm: float = Field(gt=0, le=1000)
    age_s: float = Field(gt=0)


def dump(baseline: Baseline) -> dict[str, Any]:
    marks, norm = baseline.shape.marks, baseline.norm
    return {
        "format": 1,
        "anchor_uv": baseline.shape.anchor_uv.round(1).tolist(),
        "isoelectric": marks.isoelectric,
        "onset": marks.onset,
        "j": marks.j,
        "beat_uv": norm.beat_uv.round(1).tolist(),
        "window_uv": norm.window_uv.round(1).tolist(),
        "rate_bpm": round(norm.rate_bpm, 1),
        "age_s": baseline.age_s,
    }


def load(values: Mapping[str, Any]) -> Baseline:
    try:
        saved = _Saved.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    shape = Shape(
        np.array(saved.anchor_uv), Landmarks(saved.isoelectric, saved.onset, saved.j), SETTLING_AVERAGES
    )
    norm = Norm(np.array(saved.window_uv), np.array(saved.beat_uv), saved.rate_bpm)
    shape.recent_uv = norm.beat_uv
    return Baseline(shape, norm, saved.age_s)
