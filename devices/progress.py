"""Whom to tell the share that is done of each pass over a long file."""

from collections.abc import Callable
from contextvars import ContextVar

progress: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)
