import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are read in place beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "cases").is_dir():
        end = pytest.fail if os.environ.get("SPANZERO_NEEDS_SHARED") else pytest.skip
        end("../shared, with its cases and data, is not beside this checkout")
    return folder


@pytest.fixture(autouse=True)
def own_register(tmp_path, monkeypatch):
    """No test can reach the user's register."""
    monkeypatch.setenv("SPANZERO_DB", str(tmp_path / "register.db"))
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
