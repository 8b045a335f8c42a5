"""Errors and findings as data: a stable code, a place, a cause and a remedy."""

import re
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

__all__ = ["Finding", "Message", "Place"]


@dataclass(frozen=True)
class Place:
    """Where a message applies. Each part is None if it is not known."""

    file: str | None = None
    """The name of a sheet, log or other file. It can also name a device or a stored result."""
    line: int | None = None
    """The line in that file, counted from 1."""
    step: int | None = None
    """The step of a sheet, counted from 1."""
    key: str | None = None
    """The key in the step or the file. A nested key is a path, with list entries counted from 1:
    "test.2.phase.1.volume"."""
    within: "Place | None" = None
    """The place that refers to this file, such as the sheet that names a log."""

    def inside(self, outer: "Place") -> "Place":
        """This place, completed by what a caller knows about it."""
        if self.within:
            return replace(self, within=self.within.inside(outer))
        if self.file:
            return self if outer in (Place(), Place(self.file)) else replace(self, within=outer)
        return Place(
            file=outer.file,
            line=self.line or outer.line,
            step=self.step or outer.step,
            key=self.key or outer.key,
            within=outer.within,
        )

    @property
    def outermost(self) -> "Place":
        """The place in the file that the user gave, such as the sheet."""
        return self.within.outermost if self.within else self

    def __str__(self) -> str:
        parts = [self.file] if self.file else []
        if self.line:
            parts.append(f"line {self.line}")
        if self.step:
            parts.append(f"step {self.step}")
        if self.key:  # "test.2.basis.CO" is printed as "test 2, basis.CO"
            parts.append(re.sub(r"\.(\d+)(?:\.|$)", r" \1, ", self.key).removesuffix(", "))
        text = ", ".join(parts)
        return f"{self.within}: {text}" if self.within else text


@dataclass(frozen=True)
class Message:
    """One error or finding. Programs rely on `code` and `place`; the sentences may change."""

    code: str
    """Like "window.too-short". A code keeps its meaning in every later release."""
    cause: str
    """What is wrong, as a full sentence that does not repeat the place."""
    remedy: str
    """What the user can do about it, as a full sentence."""
    place: Place = field(default_factory=Place)
    """The file, line, step and key that the message concerns, as far as they are known."""

    def inside(self, outer: Place) -> Self:
        """This message, with its place completed by what a caller knows."""
        return replace(self, place=self.place.inside(outer))

    def as_json(self) -> dict[str, Any]:
        """Its parts as a table, with the place as a table of its own."""
        return asdict(self)

    def __str__(self) -> str:
        return _sentences(str(self.place), self.cause, self.remedy)


@dataclass(frozen=True)
class Finding(Message):
    """A remark on a run or a file. It does not stop the evaluation."""

    invalidates: bool = False
    """True if the run did not meet a condition of its procedure, and is therefore invalid."""

    def __str__(self) -> str:
        # The key is left out: a report's reader has no sheet, and the remedy names it if needed.
        place = str(replace(self.place, key=None))
        return _sentences(place if self.place.file else place.capitalize(), self.cause, self.remedy)


def remark(
    cause: str,
    remedy: str,
    *,
    code: str,
    file: str | None = None,
    line: int | None = None,
    step: int | None = None,
    key: str | None = None,
) -> Finding:
    """A finding that leaves the verdict as it is."""
    return Finding(code, cause, remedy, Place(file, line, step, key))


def invalid(
    cause: str,
    remedy: str,
    *,
    code: str,
    file: str | None = None,
    line: int | None = None,
    step: int | None = None,
    key: str | None = None,
) -> Finding:
    """A finding that makes the run invalid."""
    return Finding(code, cause, remedy, Place(file, line, step, key), invalidates=True)


def _sentences(place: str, cause: str, remedy: str) -> str:
    # A cause of several lines ends with a list or a quotation, so the remedy gets its own line.
    separator = "\n" if "\n" in cause else " "
    text = separator.join(filter(None, [cause, remedy]))
    return f"{place}: {text}" if place else text
