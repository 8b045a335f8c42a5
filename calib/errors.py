"""The errors that a user can correct."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self

from calib.messages import Message, Place


class SpanzeroError(Exception):
    """An error with one or more messages. `code`, `place` and `remedy` are those of the first."""

    default_code = "error"
    """For an error that a third party's driver raises with a sentence alone."""

    def __init__(
        self,
        cause: object = "",
        remedy: str = "",
        *,
        code: str | None = None,
        file: str | None = None,
        line: int | None = None,
        step: int | None = None,
        key: str | None = None,
    ) -> None:
        place = Place(file, line, step, key)
        self._set_messages([Message(code or self.default_code, str(cause), remedy, place)])

    @classmethod
    def of(cls, messages: Iterable[Message]) -> Self:
        """One error that reports several mistakes at once."""
        error = cls()
        error._set_messages(messages)
        return error

    def locate(self, outer: Place) -> None:
        """Complete the place of each message with what a caller knows."""
        self._set_messages(message.inside(outer) for message in self.messages)

    @property
    def code(self) -> str:
        """The stable code, like "window.too-short"."""
        return self.messages[0].code

    @property
    def place(self) -> Place:
        """Where the error applies."""
        return self.messages[0].place

    @property
    def cause(self) -> str:
        """What is wrong."""
        return self.messages[0].cause

    @property
    def remedy(self) -> str:
        """What the user can do about it."""
        return self.messages[0].remedy

    def _set_messages(self, messages: Iterable[Message]) -> None:
        self.messages = tuple(messages)
        self.args = ("\n".join(map(str, self.messages)),)


class InputError(SpanzeroError, ValueError):
    """Input that cannot be used. Each of its `messages` has a code, a place and a remedy."""

    default_code = "input"
    """The code of an error that is raised without one."""


@contextmanager
def located(
    file: str | None = None,
    *,
    line: int | None = None,
    step: int | None = None,
    key: str | None = None,
) -> Iterator[None]:
    """Add a place to each error raised inside, by code that does not know where it works."""
    try:
        yield
    except SpanzeroError as error:
        error.locate(Place(file, line, step, key))
        raise
