"""What is wrong with a configuration, in words for the person who typed it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from heartward.errors import HeartwardError

KeyPath = tuple[str | int, ...]
MOST_SHOWN = 100
LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Mistake:
    path: KeyPath
    problem: str
    line: int | None = None

    @property
    def key(self) -> str:
        steps = (f"[{step}]" if isinstance(step, int) else f".{shorten(step)}" for step in self.path)
        return "".join(steps).removeprefix(".")

    def __str__(self) -> str:
        return ": ".join(filter(None, [f"line {self.line}" if self.line else "", self.key, self.problem]))


class ConfigError(HeartwardError):
    def __init__(self, source: object, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = sorted(mistakes, key=lambda mistake: (mistake.line is None, mistake.line or 0))
        count = len(self.mistakes)
        lines = [f"{source} has {count} mistake{'s' * (count > 1)}:", *self.mistakes[:MOST_SHOWN]]
        if count > MOST_SHOWN:
            lines.append(f"and {count - MOST_SHOWN} more")
        super().__init__("\n  ".join(map(str, lines)))


def shorten(text: str) -> str:
    """Safe for a terminal, with invisible characters made visible."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:LONGEST_QUOTE])
    return shown + "..." * (len(text) > LONGEST_QUOTE)


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(word[:LONGEST_QUOTE].lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None
