"""The user's cache of re-evaluations. Any of its files can be deleted at any time.

It is outside the register, which may be read-only, and whose audit trail it must not change.
A key includes the evaluation's source code and packaged rules, so an entry is never stale.
"""

import os
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

from spanzero.version import SOFTWARE

_ROOT = Path(__file__).parents[2]
_EVALUATING = ("calib", "devices", "procedures", "records", "spanzero/app")
_unsaved: dict[Path, bytes] = {}
"""The entries that could not be written. A workbench then still evaluates each only once."""


def cached(key: str) -> bytes | None:
    """What `keep` was given for this key by the same software, if that is still there."""
    path = _path(key)
    try:
        return path.read_bytes()
    except OSError:
        return _unsaved.get(path)


def keep(key: str, content: bytes) -> None:
    """Keep an entry. Another process sees either all of it or none of it."""
    path = _path(key)
    partial = path.with_suffix(f".{uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError:
        _unsaved[path] = content
        with suppress(OSError):
            partial.unlink()


def _path(key: str) -> Path:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:  # an account without a home folder
        folder = Path(os.devnull)
    name = sha256(f"{SOFTWARE} {_source_digest()} {key}".encode()).hexdigest()
    return folder / "spanzero" / f"{name}.json"


@cache
def _source_digest() -> str:
    digest = sha256()
    for package in _EVALUATING:
        for path in sorted((_ROOT / package).rglob("*")):
            if path.suffix in (".py", ".toml"):
                digest.update(path.read_bytes())
    return digest.hexdigest()
