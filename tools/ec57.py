"""The comparisons of ANSI/AAMI EC57, as PhysioNet's `bxb` and `epicmp` make them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan

MATCH_WINDOW_S = 0.15
LEARNING_S = 300.0  # the standard leaves the first five minutes unscored

Span = tuple[float, float]


@dataclass(frozen=True)
class Ratio:
    """A count out of a total. Adding two pools them, which gives the gross figure."""

    hits: float = 0
    total: float = 0

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.hits + other.hits, self.total + other.total)

    @property
    def percent(self) -> float:
        return 100 * self.hits / self.total if self.total else nan

    def __str__(self) -> str:
        digits = 2 if self.total >= 5000 else 1 if self.total >= 100 else 0
        share = f"{self.percent:.{digits}f}%" if self.total else "-"
        return f"{share} ({self.hits:,.0f}/{self.total:,.0f})"


def match_beats(reference_s: Sequence[float], test_s: Sequence[float]) -> list[tuple[int | None, int | None]]:
    """Pair beats one to one, in time order. None stands beside an extra or a missed beat."""
    streams = ([*reference_s, inf, inf], [*test_s, inf, inf])
    at = [0, 0]
    pairs: list[tuple[int | None, int | None]] = []
    while at[0] < len(reference_s) or at[1] < len(test_s):
        first = 0 if streams[0][at[0]] <= streams[1][at[1]] else 1
        earlier_s, successor_s = streams[first][at[first] : at[first] + 2]
        other_s, other_next_s = streams[1 - first][at[1 - first] : at[1 - first] + 2]
        apart_s, successor_apart_s = other_s - earlier_s, abs(successor_s - other_s)
        if apart_s <= MATCH_WINDOW_S + 1e-9 and (
            apart_s < successor_apart_s or abs(successor_s - other_next_s) < successor_apart_s
        ):
            pairs.append((at[0], at[1]))
            at = [at[0] + 1, at[1] + 1]
        else:
            pairs.append((at[0], None) if first == 0 else (None, at[1]))
            at[first] += 1
    return pairs


def scored_pairs(
    reference_s: Sequence[float], test_s: Sequence[float], fibrillation: Sequence[Span] = ()
) -> list[tuple[int | None, int | None]]:
    """`match_beats` without the learning period, and without beats during reference VF or flutter."""

    def counts(t_s: float) -> bool:
        return t_s >= LEARNING_S and not any(start_s <= t_s <= end_s for start_s, end_s in fibrillation)

    return [
        (reference, test)
        for reference, test in match_beats(reference_s, test_s)
        if counts(test_s[test or 0] if reference is None else reference_s[reference])
    ]


def overlap_s(span: Span, others: Sequence[Span]) -> float:
    """How much of a span the others cover. They must not overlap each other."""
    return sum(max(min(span[1], end_s) - max(span[0], start_s), 0.0) for start_s, end_s in others)


def is_matched(span: Span, extremum_s: float | None, others: Sequence[Span]) -> bool:
    """The rule for ST episodes: the others cover half of this one, or its extremum."""
    if extremum_s is not None and any(start_s <= extremum_s <= end_s for start_s, end_s in others):
        return True
    covered_s = overlap_s(span, others)
    return covered_s > 0 and covered_s >= (span[1] - span[0]) / 2
