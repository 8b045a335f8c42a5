"""Uploaded files. They are kept by their hash while their form is being filled in."""

import re
from collections.abc import Mapping
from functools import lru_cache
from hashlib import sha256
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from threading import Lock

from calib.errors import InputError
from devices.logs.log import Log, joined
from devices.logs.options import FILE_SEPARATOR, LogOptions
from procedures.rulebook import names_a_file
from spanzero.app.files import Reader, content_of, write

_CAPACITY = 2_000_000_000  # bytes; beyond that, the oldest files are deleted


def bare_name(name: str) -> str:
    """A file's name without its folder, in a form that is safe to show and to compare."""
    return re.sub(r"[\x00-\x1f|]", "_", PureWindowsPath(name).name).strip()[-150:]


def with_rules(files: Mapping[str, bytes], rules: str) -> tuple[dict[str, bytes], str]:
    """Add the workbench's own rule file, which no upload can replace. Also returns its name."""
    if not names_a_file(rules):
        return dict(files), rules
    return {**files, bare_name(rules): content_of(Path(rules))}, bare_name(rules)


def reader_of(files: Mapping[str, bytes]) -> Reader:
    """An uploaded sheet can read only these files, whatever path it names."""
    paths: dict[str, str] = {}

    def read(path: str) -> bytes:
        name = bare_name(path)
        if paths.setdefault(name, path) != path:
            raise InputError(
                f"{paths[name]} and {path} have the same name, and an upload has no folders.",
                "Rename one of the files.",
                code="upload.ambiguous-name",
            )
        if name not in files:
            raise _not_uploaded(path)
        return files[name]

    return read


def _not_uploaded(name: str) -> InputError:
    return InputError(
        "The sheet names this file, but the file was not uploaded.",
        "Upload the file.",
        code="upload.missing",
        file=name,
    )


class Uploads:
    """A temporary folder of files. A form refers to each by its SHA-256 digest."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="spanzero-uploads-")
        self._sizes: dict[str, int] = {}
        self._lock = Lock()
        # A form is posted many times, and a long log should be parsed only once.
        self._log = lru_cache(maxsize=2)(self._read_log)

    def keep(self, content: bytes) -> str:
        """Store a file, and return its digest."""
        digest, folder = sha256(content).hexdigest(), Path(self._folder.name)
        with self._lock:
            write(folder / digest, content)
            self._sizes.pop(digest, None)
            while self._sizes and sum(self._sizes.values()) + len(content) > _CAPACITY:
                oldest = next(iter(self._sizes))
                del self._sizes[oldest]
                (folder / oldest).unlink()
            self._sizes[digest] = len(content)
        return digest

    def __contains__(self, digest: str) -> bool:
        return digest in self._sizes

    def content(self, digest: str) -> bytes:
        with self._lock:
            if digest not in self._sizes:
                raise InputError(
                    "An uploaded file was deleted to make room for newer ones.",
                    "Upload the file again.",
                    code="upload.expired",
                )
            return (Path(self._folder.name) / digest).read_bytes()

    def log(self, name: str, digests: Mapping[str, str], options: LogOptions) -> Log:
        """Read the log that a sheet names. `digests` has the form's files, by their names."""
        parts = []
        for part in name.split(FILE_SEPARATOR):
            if bare_name(part) not in digests:
                raise _not_uploaded(part)
            parts.append((part, digests[bare_name(part)]))
        return self._log(tuple(parts), options)

    def _read_log(self, parts: tuple[tuple[str, str], ...], options: LogOptions) -> Log:
        return joined({name: self.content(digest) for name, digest in parts}, options)

    def close(self) -> None:
        self._folder.cleanup()
