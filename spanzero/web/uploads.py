"""Files that a browser has sent, kept by their hash while their form is being filled in."""

import re
from collections.abc import Mapping
from functools import lru_cache
from hashlib import sha256
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from threading import Lock

from calib.errors import InputError
from devices.logs.log import Log, joined
from devices.logs.options import JOINT, LogOptions
from procedures.rulebook import names_a_file
from spanzero.app.files import Reader, content_of, write

_KEPT = 2_000_000_000  # bytes; past that, the oldest go


def bare_name(name: str) -> str:
    return re.sub(r"[\x00-\x1f|]", "_", PureWindowsPath(name).name).strip()[-150:]


def with_rules(files: Mapping[str, bytes], rules: str) -> tuple[dict[str, bytes], str]:
    """The files and the workbench's own rules, which no upload replaces, with their name."""
    if not names_a_file(rules):
        return dict(files), rules
    return {**files, bare_name(rules): content_of(Path(rules))}, bare_name(rules)


def reader_of(files: Mapping[str, bytes]) -> Reader:
    """A sheet from a browser gets these files and no others, whatever path it names."""
    asked: dict[str, str] = {}

    def read(name: str) -> bytes:
        if (other := asked.setdefault(bare_name(name), name)) != name:
            raise InputError(f"{other} and {name} cannot be told apart once sent. Rename one.")
        if bare_name(name) not in files:
            raise InputError(f"{name} was not sent with the sheet. Add that file.")
        return files[bare_name(name)]

    return read


class Uploads:
    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="spanzero-uploads-")
        self._sizes: dict[str, int] = {}
        self._lock = Lock()
        # A form comes back many times, and a long log should be read once.
        self._log = lru_cache(maxsize=2)(self._read_log)

    def keep(self, content: bytes) -> str:
        digest, folder = sha256(content).hexdigest(), Path(self._folder.name)
        with self._lock:
            write(folder / digest, content)
            self._sizes.pop(digest, None)
            while self._sizes and sum(self._sizes.values()) + len(content) > _KEPT:
                del self._sizes[oldest := next(iter(self._sizes))]
                (folder / oldest).unlink()
            self._sizes[digest] = len(content)
        return digest

    def __contains__(self, digest: str) -> bool:
        return digest in self._sizes

    def content(self, digest: str) -> bytes:
        with self._lock:
            if digest not in self._sizes:
                raise InputError("A file is no longer held. Add it again.")
            return (Path(self._folder.name) / digest).read_bytes()

    def log(self, name: str, held: Mapping[str, str], options: LogOptions) -> Log:
        """`held` gives each file's hash by its name."""
        parts = tuple((part, held.get(bare_name(part), "")) for part in name.split(JOINT))
        if absent := next((part for part, digest in parts if not digest), None):
            raise InputError(f"{absent} was not sent with the sheet. Add that file.")
        return self._log(parts, options)

    def _read_log(self, parts: tuple[tuple[str, str], ...], options: LogOptions) -> Log:
        return joined({name: self.content(digest) for name, digest in parts}, options)

    def close(self) -> None:
        self._folder.cleanup()
