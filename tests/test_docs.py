import inspect
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import spanzero
from devices.live.clock import Clock
from spanzero.cli.main import app, run
from spanzero.web.serving import Server
from tests.manual import FILLED_IN, furnished

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        body for kind, body in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if kind == language
    ]


def commands():
    """Each line of a block, and each span in backticks, that begins with the command's name."""
    found = set()
    for page in PAGES:
        if page.name != "first-check.md":  # which is followed in its own order
            text = page.read_text(encoding="utf-8")
            found |= {
                *re.findall(r"(?m)^spanzero (.*)", text),
                *re.findall(r"`spanzero ([^`]*)`", text),
            }
    return sorted({" ".join(re.split(" +[#>] ", line)[0].split()) for line in found})


def is_only_named(words):
    """Like `spanzero void` in a sentence: a real command and real options, but no values."""
    command = typer.main.get_command(app)
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    options = {name: option for option in command.params for name in option.opts}
    if hasattr(command, "commands") or not all(word in options for word in words):
        return False
    lacks_a_value = any(not options[word].is_flag for word in words if word.startswith("--"))
    return lacks_a_value or any(option.required for option in command.params)


@pytest.fixture(scope="session")
def workplace(tmp_path_factory):
    return furnished(tmp_path_factory.mktemp("manual"))


@pytest.mark.parametrize("line", commands())
def test_each_command_in_the_docs_runs(line, workplace, tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(workplace, tmp_path / "work")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("SPANZERO_DB", str(folder / "register.db"))
    monkeypatch.setattr(sys, "stdin", io.StringIO("a long password\n"))
    # What serves until Ctrl-C is stopped as soon as it has started.
    monkeypatch.setattr(Server, "run", lambda server: server._socket.close())
    if line.startswith("simulate"):
        monkeypatch.setattr(Clock, "sleep", lambda *_: signal_ctrl_c())
    if is_only_named(shlex.split(line)):
        assert run([*line.partition(" --")[0].split(), "--help"]) == 0
        return
    line = re.sub(r"\[([^]]*)\]", r"\1", line)
    for pattern, value in FILLED_IN:
        line = re.sub(pattern, value, line)
    status = run(shlex.split(line))
    # Some rightly answer no: a run was given up, or nothing was measured under other rules.
    answers = {3} if "--store-only" in line else {0, 1} if line.startswith("status") else {0}
    assert status in answers, (line, capsys.readouterr())


def signal_ctrl_c():
    raise KeyboardInterrupt


def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "first-check", tmp_path / "work"))
    assert blocks("first-check.md", "toml") == [Path("linearity.toml").read_text(encoding="utf-8")]
    for line in "".join(blocks("first-check.md", "")).splitlines():
        assert run(shlex.split(line)[1:]) == 0, line
    assert Path("report.pdf").exists()
    assert run(["new", "linearity"]) == 0
    assert run(["status", "FTIR-1", "--db", "practice.db"]) == 1


def test_the_python_example_works(monkeypatch, capsys):
    monkeypatch.chdir(ROOT / "examples" / "first-check")
    exec(blocks("python.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("pass ")


def test_the_python_page_gives_each_function_with_its_real_arguments():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    calls = dict(re.findall(r"`(\w+)\(([^)]*)\)`", text))
    public = {name: getattr(spanzero, name) for name in spanzero.__all__}
    assert set(calls) == {name for name, found in public.items() if inspect.isfunction(found)}
    for name, arguments in calls.items():
        assert set(re.findall(r"\w+", arguments)) <= set(inspect.signature(public[name]).parameters)


def test_the_interference_sheet_passes_under_the_example_rules(tmp_path):
    (tmp_path / "ours.toml").write_text(blocks("rule-sets.md", "toml")[0], encoding="utf-8")
    sheet = 'rules = "ours.toml"\n' + blocks("procedures.md", "toml")[0]
    (tmp_path / "run.toml").write_text(sheet, encoding="utf-8")
    result = spanzero.check(tmp_path / "run.toml").result
    assert (result.verdict, result.figures["limit"].value) == ("pass", 20)


def test_a_procedure_a_rule_set_and_a_dialect_can_be_added_as_contributing_says(
    workplace, tmp_path
):
    for package in ("procedures", "devices"):
        shutil.copytree(ROOT / package, tmp_path / package)

    def change(name, edit):
        text = (tmp_path / name).read_text(encoding="utf-8")
        (tmp_path / name).write_text(edit(text), encoding="utf-8")

    module, dialect = blocks("../CONTRIBUTING.md", "python")
    (tmp_path / "procedures/analyser/carry_over.py").write_text(module, encoding="utf-8")
    change(
        "procedures/rules/un-r49.toml", lambda text: text + blocks("../CONTRIBUTING.md", "toml")[0]
    )
    change(
        "devices/logs/dialects.py",
        lambda text: text.replace("DIALECTS = (", f"DIALECTS = ({dialect},"),
    )
    shutil.copy(
        tmp_path / "procedures/rules/40cfr1065.toml", tmp_path / "procedures/rules/other.toml"
    )
    change(
        "procedures/rules/other.toml",
        lambda text: text.replace('name = "40cfr1065"', 'name = "other"'),
    )
    shutil.copy(workplace / "register.db", tmp_path)
    rows = "0,5,MEASURE\n1,-77.7,MEASURE\n2,6,PURGE\n3,7,MEASURE\n"
    (tmp_path / "acme.csv").write_text(f"ACME LOG\nt (s),NO (ppm),State\n{rows}", encoding="utf-8")
    script = """
import spanzero
from spanzero.cli.main import run
assert run("run carry-over --analyser FTIR-1 --simulate --yes".split()) == 0
assert run("report --analyser FTIR-1".split()) == 0
assert spanzero.history("FTIR-1")[-1].procedure == "carry-over"
number = next(e.number for e in spanzero.history("FTIR-1") if e.procedure == "linearity")
assert spanzero.judge_under(number, "other").result.verdict == "pass"
found = spanzero.inspect("acme.csv")
assert (found.format[:4], found.channels[0].mean) == ("Acme", 6), found
assert any("is not MEASURE" in finding for finding in found.findings)
"""
    environment = os.environ | {"SPANZERO_DB": str(tmp_path / "register.db")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r'(?:\]\(|src=")([\w./-]+)', text)]
    paths = [ROOT / path for path in re.findall(r"`(\w+/[a-z_0-9/-]+\.(?:py|toml))`", text)]
    assert [path for path in links + paths if not path.exists()] == []
