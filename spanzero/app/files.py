"""Reading and writing users' files, with errors that they can act on."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from calib.errors import InputError
from calib.wording import suggestion
from devices.logs.grid import LARGEST_FILE
from procedures.rulebook import laboratory_rules, names_a_file, packaged
from procedures.rules.ruleset import RuleSet

PathLike = Path | str
Place = PathLike
Reader = Callable[[str], bytes]
"""Gives the content of a file that a sheet names."""


def content_of(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device, not a file. Name the file itself.")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(
                f"{path} is over the limit of {LARGEST_FILE // 10**6} MB. Export only the run."
            )
        return path.read_bytes()
    except FileNotFoundError:
        others = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
        near = suggestion(path.name, others)
        remedy = near if near.startswith("Did") else "Check its name and its folder."
        raise InputError(f"{path} does not exist. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Close any program that holds it."
        ) from None


def write(path: Path, content: bytes) -> None:
    """Whole or not at all: an older file of that name stays until the new one is complete."""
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
            f"{path} cannot be written: {error.strerror}. Close any program that has it open, "
            "or choose another name."
        ) from None


def pdf_path(out: PathLike) -> Path:
    if Path(out).suffix.lower() != ".pdf":
        raise InputError(f"{out} does not end in .pdf. Give a name that does.")
    return Path(out)


def beside(folder: Path = Path()) -> Reader:
    return lambda name: content_of(folder / name)


def rule_set(rules: str, read: Reader | None = None) -> RuleSet:
    if names_a_file(rules):
        return laboratory_rules((read or beside())(rules), rules)
    return packaged(rules)
