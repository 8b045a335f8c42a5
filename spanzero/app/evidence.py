"""Getting a stored run's files back out."""

import re
from pathlib import Path, PurePosixPath

from calib.errors import InputError
from records.entries import Run
from spanzero.app.files import write


def write_evidence(run: Run, folder: Path) -> list[Path]:
    """Each file under its bare name, so that nothing lands outside `folder` or on another file."""
    contents = {
        folder / re.sub(r'[<>:"|?*\\]', "_", PurePosixPath(name).name): content
        for name, content in {run.sheet_name: run.sheet, **run.files}.items()
    }
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists, and holds something else. Choose another folder.")
    for path, content in contents.items():
        write(path, content)
    return list(contents)
