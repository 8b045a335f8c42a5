"""The files that a sheet names, already in memory."""

from collections.abc import Mapping
from functools import lru_cache

from calib.errors import InputError
from devices.logs.formats import grid_of
from devices.logs.log import Log, joined
from devices.logs.options import FILE_SEPARATOR, LogOptions
from devices.logs.table import Table

# To hash a larger file for the cache would cost a good part of the time to read it.
_LARGEST_CACHED = 30_000_000  # bytes


class SheetFiles:
    """Each log is parsed once, however often the evidence is gathered."""

    def __init__(self, contents: Mapping[str, bytes], options: LogOptions) -> None:
        self._contents = contents
        self._options = options
        self._logs: dict[str, Log] = {}

    def content(self, name: str) -> bytes:
        """The bytes of one file."""
        if name not in self._contents:
            raise InputError(
                "Only a log can consist of several files.",
                "Name one file.",
                code="sheet.several-files",
                file=name,
            )
        return self._contents[name]

    def log(self, name: str) -> Log:
        """A log of one file, or of several that are joined by their times."""
        if name not in self._logs:
            parts = tuple((part, self._contents[part]) for part in name.split(FILE_SEPARATOR))
            is_small = sum(len(content) for _, content in parts) < _LARGEST_CACHED
            parse = _parsed if is_small else _parsed.__wrapped__
            self._logs[name] = parse(parts, self._options)
        return self._logs[name]

    def table(self, name: str) -> Table:
        """A table whose rows are points, and have no times."""
        return Table(grid_of(self.content(name), name, self._options), name, self._options)


@lru_cache(maxsize=2)  # the many sheets of a guided run share one log
def _parsed(parts: tuple[tuple[str, bytes], ...], options: LogOptions) -> Log:
    return joined(dict(parts), options)
