"""The commands `backup` and `restore`."""

from pathlib import Path
from typing import Annotated

from spanzero.app import backups
from spanzero.cli.options import Db, argument
from spanzero.cli.terminal import bullets, say


def backup(
    out: Annotated[Path, argument("The file to write. It must not exist.", "FILE")], db: Db = None
) -> None:
    """Write a backup of the register. Other users can continue to work meanwhile."""
    backups.backup(out, db=db)
    say(f"Wrote {out}.")


def restore(
    backup: Annotated[Path, argument("A file that `spanzero backup` wrote.", "FILE")], db: Db = None
) -> None:
    """Verify a backup, and replace the register with it. The previous register is kept."""
    previous = backups.restore(backup, db=db)
    say(f"Restored the register from {backup}.")
    if not previous:
        return
    say(f"The previous register is kept as {previous}.")
    lost = backups.lost_by_restore(previous, db=db)
    if lost:
        say("These records are missing from the restored register:", style="bold red")
        bullets(lost)
        say(
            "Enter them again. The number of a missing document would be assigned a second time, "
            "unless you set a new prefix with `spanzero laboratory --prefix`."
        )
