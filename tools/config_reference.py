"""Writes the table of keys in the manual, and the defaults in the example, from the settings models."""

import json
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from heartward.config import Config
from heartward.config.schema import Shape

ROOT = Path(__file__).parents[1]
MANUAL = ROOT / "docs/configuration.md"
EXAMPLE = ROOT / "config/heartward.example.yaml"
MARK = "`python -m tools.config_reference`"  # everything below the line that holds it is generated


def refreshed() -> dict[Path, str]:
    """What each file should hold."""
    return {MANUAL: _below_mark(MANUAL, _table()), EXAMPLE: _below_mark(EXAMPLE, _defaults(Config, ""))}


def _below_mark(path: Path, lines: Iterator[str]) -> str:
    text = path.read_text(encoding="utf-8")
    return text[: text.index("\n", text.index(MARK)) + 1] + "".join(f"{line}\n" for line in lines)


def _fields(model: type[BaseModel]) -> Iterator[tuple[str, FieldInfo, Shape]]:
    for name, shape in Shape.of(model).fields.items():
        yield name, model.model_fields[name], shape


def _as_yaml(value: object) -> str:
    if isinstance(value, str | Path):
        return str(value)
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value)


def _table() -> Iterator[str]:
    yield from ["", "| Key | Default, and values allowed | Meaning |", "|---|---|---|", *_rows(Config, "")]


def _rows(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, field, shape in _fields(model):
        inner = (shape.item or shape).model
        if field.is_required():
            default = "required"
        else:
            unset = inner or field.default in (None, (), {})
            default = "" if unset else f"`{_as_yaml(field.default)}`"
        if not inner or field.description:
            value = f"{default} ({_allowed(shape)})" if default else _allowed(shape)
            yield f"| `{prefix}{name}` | {value.removesuffix(' (true or false)')} | {field.description} |"
        if inner:
            yield from _rows(inner, f"{prefix}{name}{'[]' if shape.item else ''}.")


def _allowed(shape: Shape) -> str:
    """What an error message says, without the words that every row would repeat."""
    if shape.model or shape.is_secret:
        return "section" if shape.model else "*secret*"
    words = re.sub(r"of at most (\d+) \w+", r"≤\1", shape.allowed()).replace("whole number", "whole")
    return words.removeprefix("a ").removeprefix("number, ")


def _defaults(model: type[BaseModel], indent: str) -> Iterator[str]:
    for name, field, shape in _fields(model):
        if field.is_required() or (not indent and field.default in (None, ())):
            continue  # written by hand, above the mark
        if not indent:
            yield ""
        if shape.model:
            yield f"#{indent}{name}:"
            yield from _defaults(shape.model, indent + "  ")
        else:
            yield from (f"#{indent}# {line}" for line in textwrap.wrap(field.description or "", 100))
            yield f"#{indent}{name}: {_as_yaml(field.default)}"


if __name__ == "__main__":
    for file, content in refreshed().items():
        file.write_text(content, encoding="utf-8")
