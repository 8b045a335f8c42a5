"""Starting the command as a process."""

import gc
import os


def main() -> None:
    """The entry point of the `spanzero` command."""
    # Loading creates many objects and no garbage. Searching for some costs a tenth of a check.
    gc.set_threshold(200_000)
    # Otherwise pydantic reads the metadata of every installed package to find its plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    from spanzero.cli.main import run_as_process  # only now, so that both settings apply to it

    try:
        run_as_process()
    finally:
        gc.freeze()  # this skips the collection at exit
