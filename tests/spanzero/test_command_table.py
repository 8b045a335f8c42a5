"""The list of commands, and what each of them loads."""

import re
import subprocess
import sys

import pytest
import typer

from spanzero.cli.command_table import ALIASES, COMMANDS, GROUPS
from spanzero.cli.main import app, run
from tests.laboratory import Laboratory

SLOW_TO_LOAD = {"sqlalchemy", "reportlab", "pandas", "fastapi", "icalendar", "scipy"}


def loaded_by(*arguments):
    script = "import sys; from spanzero.cli.main import run; run(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert not done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_lists_each_command_once_under_its_task(capsys):
    assert run(["--help"]) == 0
    listing = capsys.readouterr().out.partition("Commands:")[2]
    grouped = [name for commands in GROUPS.values() for name in commands]
    assert re.findall(r"(?m)^  ([a-z-]+)", listing) == grouped == list(COMMANDS)
    assert all(heading.upper() in listing for heading in GROUPS)


@pytest.mark.parametrize("name", [*COMMANDS, *ALIASES])
def test_each_command_loads_and_describes_its_parameters(name):
    assert run([name, "--help"]) == 0
    command = typer.main.get_command(app).commands[name]
    for one in [command, *getattr(command, "commands", {}).values()]:
        assert one.help
        assert [p.name for p in one.params if not p.help and not p.hidden] == []


def test_help_shows_arguments_without_python_types(capsys):
    assert run(["export", "--help"]) == 0
    text = capsys.readouterr().out
    assert "[OPTIONS] FILE [RESULT]...\n" in text and "list[" not in text


def test_a_misspelt_command_gets_a_suggestion(capsys):
    assert run(["histroy"]) == 2
    assert "history" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_load_no_numerical_library(flag):
    assert not loaded_by(flag) & {"numpy", "rich", *SLOW_TO_LOAD}


def test_a_command_loads_only_what_it_needs(tmp_path):
    sheet = Laboratory(tmp_path).sheet(
        "linearity", analyser=None, technology="FTIR", full_scale="1000 ppm"
    )
    assert not loaded_by("check", sheet) & {"sqlalchemy", *SLOW_TO_LOAD}
    assert not loaded_by("inspect", tmp_path / "log.csv") & {"procedures", *SLOW_TO_LOAD}
    assert loaded_by("status", "A1") & SLOW_TO_LOAD == {"sqlalchemy"}
