"""What each key takes, read from the settings models so that nothing is said twice."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, SecretStr
from pydantic.fields import FieldInfo

from heartward.config.mistakes import KeyPath

FILE_SUFFIX = "_file"  # after a secret's key: the secret is in this file
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", Path: "a path"}


@dataclass(frozen=True)
class Shape:
    """The types that a value may have, and the bounds on it."""

    types: tuple[Any, ...]
    bounds: tuple[Any, ...] = ()

    @classmethod
    def of(cls, annotation: Any, bounds: tuple[Any, ...] = ()) -> "Shape":
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            for mark in arguments[1:]:
                bounds += tuple(mark.metadata) if isinstance(mark, FieldInfo) else (mark,)
            return cls.of(arguments[0], bounds)
        if origin in (Union, UnionType):
            parts = [cls.of(argument) for argument in arguments]
            return cls(sum((p.types for p in parts), ()), sum((p.bounds for p in parts), bounds))
        return cls(() if annotation is NoneType else (annotation,), bounds)

    @property
    def model(self) -> type[BaseModel] | None:
        return next((t for t in self.types if isinstance(t, type) and issubclass(t, BaseModel)), None)

    @cached_property
    def fields(self) -> dict[str, "Shape"]:
        fields = self.model.model_fields if self.model else {}
        return {name: Shape.of(field.annotation, tuple(field.metadata)) for name, field in fields.items()}

    @cached_property
    def item(self) -> "Shape | None":
        lists = (t for t in self.types if get_origin(t) in (tuple, list, set, frozenset))
        return next((Shape.of(get_args(t)[0]) for t in lists), None)

    @property
    def choices(self) -> list[Any]:
        literals = [choice for t in self.types if get_origin(t) is Literal for choice in get_args(t)]
        enums = [t for t in self.types if isinstance(t, type) and issubclass(t, Enum)]
        return literals + [member.value for enum in enums for member in enum]

    @property
    def is_secret(self) -> bool:
        return SecretStr in self.types

    @property
    def holds_secret(self) -> bool:
        return self.is_secret or any(field.holds_secret for field in self.fields.values())

    def takes(self, kind: type) -> bool:
        return Any in self.types or kind in self.types or any(type(c) is kind for c in self.choices)

    def child(self, step: str | int) -> "Shape":
        return (self.item if isinstance(step, int) else self.fields.get(step)) or ANYTHING

    def at(self, path: KeyPath) -> "Shape":
        return self.child(path[0]).at(path[1:]) if path else self

    def walk(self, path: KeyPath = ()) -> Iterator[tuple[KeyPath, "Shape"]]:
        """Every key below this one. A list's entries stand under index 0."""
        if self.item:
            yield from self.item.walk((*path, 0))
        for name, field in self.fields.items():
            yield (*path, name), field
            yield from field.walk((*path, name))

    def allowed(self) -> str:
        if self.model:
            return f"a section with the keys {', '.join(self.fields)}"
        if self.item:
            return "a list" + self._range("min_length", "max_length", " of {} entries")
        kinds = [str(choice).lower() if isinstance(choice, bool) else str(choice) for choice in self.choices]
        for kind in self.types:
            if kind in (int, float):
                kinds.append(_WORDS[kind] + self._range("ge", "le", ", {}") + self._range("gt", "lt", ", {}"))
            elif not Shape((kind,)).choices:
                kinds.append(_WORDS.get(kind, "a section" if get_origin(kind) is dict else "text"))
        length = self._range("min_length", "max_length", " of {} characters")
        return " or ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]])) + length

    def _range(self, low_name: str, high_name: str, wording: str) -> str:
        low, high = (
            next(
                (f"{getattr(b, name):.12g}" for b in self.bounds if getattr(b, name, None) is not None), None
            )
            for name in (low_name, high_name)
        )
        above, below = ("above", "below") if low_name == "gt" else ("at least", "at most")
        if low and high:
            return wording.format(f"above {low} and below {high}" if low_name == "gt" else f"{low} to {high}")
        if low or high:
            return wording.format(f"{above} {low}" if low else f"{below} {high}")
        return ""


ANYTHING = Shape((Any,))
