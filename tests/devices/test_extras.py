import sys
import tomllib
from pathlib import Path

import pytest

from devices import extras


def test_the_requirements_are_those_of_the_project():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    declared = tomllib.loads(text)["project"]["optional-dependencies"]
    del declared["dev"]
    assert {extra: [package] for extra, package in extras.REQUIREMENTS.items()} == declared


@pytest.mark.parametrize(
    ("installer", "command"),
    [
        ("pipx", 'pipx inject spanzero "asammdf>=8"'),
        ("uv", 'uv pip install --python "/my tools/python" "asammdf>=8"'),
        ("pip", '"/my tools/python" -m pip install "asammdf>=8"'),
    ],
)
def test_the_remedy_suits_the_installer(tmp_path, monkeypatch, installer, command):
    environment = tmp_path / "spanzero"
    environment.mkdir()
    if installer == "pipx":
        (environment / "pipx_metadata.json").touch()
    monkeypatch.setattr(sys, "prefix", str(environment))
    monkeypatch.setattr(sys, "executable", "/my tools/python")
    monkeypatch.setattr(extras, "find_spec", lambda _: None if installer == "uv" else object())
    error = extras.missing_extra("mdf", "Reading this file format", file="run.mf4")
    assert (error.code, error.place.file) == ("extra.not-installed", "run.mf4")
    assert command in error.remedy and "--no-index" in error.remedy
    assert "spanzero[" not in str(error)
