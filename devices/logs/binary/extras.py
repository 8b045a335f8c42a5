"""Libraries that are installed only on request, and the errors of any library that parses."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from io import StringIO
from typing import Any

from calib.errors import InputError
from devices.extras import missing_extra


def extra(module: str, name: str, file: str) -> Any:
    try:
        library = import_module(module)
    except ImportError:
        raise missing_extra(name, "Reading this file format", file=file) from None
    logging.getLogger(module).setLevel(logging.CRITICAL)
    return library


@contextmanager
def parsing(name: str, kind: str) -> Iterator[StringIO]:
    """Whatever a library raises on a damaged file becomes one clear error.

    Gives what it printed.
    """
    try:
        with warnings.catch_warnings(), redirect_stdout(StringIO()) as printed:
            warnings.simplefilter("ignore")
            yield printed
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {kind} ({str(error)[:100] or type(error).__name__}). "
            "It may be damaged or cut short; export it again."
        ) from None
