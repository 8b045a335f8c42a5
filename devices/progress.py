"""The callback that reports the progress of reading a long file."""

from collections.abc import Callable
from contextvars import ContextVar

progress: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)
"""If set, it is called during each pass over the file with the fraction that is done."""
