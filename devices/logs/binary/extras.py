"""Importing optional libraries, and reporting the errors of any library that parses a file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from io import StringIO
from typing import Any

from calib.errors import InputError
from devices.extras import missing_extra


def import_extra(module: str, extra: str, file: str) -> Any:
    """Import the library of an optional extra, which `file` needs, and silence its logging."""
    try:
        library = import_module(module)
    except ImportError:
        raise missing_extra(extra, "Reading this file format", file=file) from None
    logging.getLogger(module).setLevel(logging.CRITICAL)
    return library


@contextmanager
def parsing(file: str, format: str) -> Iterator[StringIO]:
    """Turn any exception of a parsing library into an InputError. `format` is like "a CAN log".

    Yields what the library prints.
    """
    try:
        with warnings.catch_warnings(), redirect_stdout(StringIO()) as printed:
            warnings.simplefilter("ignore")
            yield printed
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The file cannot be read as {format} ({str(error)[:100] or type(error).__name__}). "
            "It may be damaged or incomplete.",
            "Export the file again.",
            code="file.damaged",
            file=file,
        ) from None
