"""Starting the command as a process."""

import gc


def main() -> None:
    # Loading makes many objects and no garbage, and looking for some takes a tenth of a check.
    gc.set_threshold(200_000)
    from spanzero.cli.main import run_as_process

    try:
        run_as_process()
    finally:
        gc.freeze()  # nor is there any to find on the way out
