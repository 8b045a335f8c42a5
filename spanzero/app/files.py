"""Reading and writing users' files, with errors that users can correct."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from calib.errors import InputError
from calib.wording import listed, nearest
from devices.logs.grid import LARGEST_FILE

PathLike = Path | str
Reader = Callable[[str], bytes]
"""Returns the content of a file that a sheet names."""


def content_of(path: Path) -> bytes:
    """The content of a regular file that is within the size limit."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(
                "This is a folder or a device, not a file.",
                "Give the name of a file.",
                code="file.not-a-file",
                file=str(path),
            )
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(
                f"The file is larger than the limit of {LARGEST_FILE // 10**6} MB.",
                "Export only the part of the log that contains the run.",
                code="file.too-large",
                file=str(path),
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise _not_found(path) from None
    except OSError as error:
        raise InputError(
            f"The file cannot be read: {error.strerror}.",
            "Check its permissions, and close any program that has it open.",
            code="file.unreadable",
            file=str(path),
        ) from None


def _not_found(path: Path) -> InputError:
    neighbours = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
    meant = nearest(path.name, neighbours)
    remedy = f'Did you mean "{meant}"?' if meant else "Check its name and its folder."
    return InputError("The file does not exist.", remedy, code="file.not-found", file=str(path))


def write(path: Path, content: bytes) -> None:
    """Write a file completely or not at all. An older file stays until the new one is complete."""
    partial = path.with_name(f".{os.getpid()}-{threading.get_ident()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"The file cannot be written: {error.strerror}.",
            "Close any program that has it open, or choose another name.",
            code="file.unwritable",
            file=str(path),
        ) from None


def output_path(out: PathLike, *extensions: str) -> Path:
    """The path of a file to write, which must end in one of the `extensions`."""
    if Path(out).suffix.lower() not in extensions:
        raise InputError(
            "The file name has the wrong extension.",
            f"Give a name that ends in {listed(extensions, 'or')}.",
            code="file.wrong-extension",
            file=str(out),
        )
    return Path(out)


def unused_path(wanted: Path) -> Path:
    """`wanted` if it does not exist, or else the first free name like "report-2.pdf"."""
    path, number = wanted, 1
    while path.exists():
        number += 1
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    return path


def beside(folder: Path = Path()) -> Reader:
    """A reader for names that are relative to a folder."""
    return lambda name: content_of(folder / name)
