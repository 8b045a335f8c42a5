"""The error for an optional package that is not installed."""

import sys
from importlib.util import find_spec
from pathlib import Path

from calib.errors import InputError

REQUIREMENTS = {
    "can": "python-can>=4.5",
    "mdf": "asammdf>=8",
    "postgresql": "psycopg[binary]>=3.2",
    "sign": "pyHanko>=0.29",
    "tdms": "npTDMS>=1.10",
}
"""The package of each extra, as pyproject.toml requires it."""


def missing_extra(extra: str, purpose: str, *, file: str | None = None) -> InputError:
    """The error to raise if `extra` is not installed. `purpose` is like "Signing a document".

    The remedy names the package itself. "spanzero[extra]" would make the installer fetch an
    unrelated project of that name from the package index.
    """
    command, offline_options = _install_command(REQUIREMENTS[extra])
    return InputError(
        f'{purpose} requires the optional extra "{extra}", which is not installed.',
        f"Install it with `{command}`. Without internet access, copy the wheel files to a folder "
        f"and add `{offline_options}`.",
        code="extra.not-installed",
        file=file,
    )


def _install_command(requirement: str) -> tuple[str, str]:
    """The command for the environment that is running, and its options for offline use."""
    offline = "--no-index --find-links FOLDER"
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    environment = Path(sys.prefix)
    if (environment / "pipx_metadata.json").exists():
        return f'pipx inject {environment.name} "{requirement}"', f'--pip-args="{offline}"'
    if find_spec("pip") is None:  # uv creates its environments without pip
        return f'uv pip install --python {python} "{requirement}"', offline
    return f'{python} -m pip install "{requirement}"', offline
