import inspect
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from itertools import chain
from pathlib import Path

import pytest
import typer

import spanzero
from devices.extras import REQUIREMENTS
from devices.live.clock import Clock
from devices.live.driver import Context, DeviceError, Sample
from procedures.catalogue import all_procedures
from procedures.rulebook import packaged
from spanzero.cli.main import app, run
from spanzero.web.serving import Server
from tests.manual import FILLED_IN, furnished
from tools.codes import PACKAGES
from tools.reference import api, generated_pages
from tools.reference.markdown import anchor

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = "tutorial/first-check.md"


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(r"```(\w*)\n(.*?)```", text_of(page), re.S)
    return [body for label, body in found if label == language]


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
    assert blocks(TUTORIAL, "toml") == [Path("linearity.toml").read_text(encoding="utf-8")]
    for line in "".join(blocks(TUTORIAL, "")).splitlines():
        assert run(shlex.split(line)[1:]) == 0, line
    assert Path("report.pdf").exists()
    assert run(["new", "linearity"]) == 0
    assert run(["status", "FTIR-1", "--db", "practice.db"]) == 1


def test_the_python_example_works(monkeypatch, capsys):
    monkeypatch.chdir(ROOT / "examples" / "first-check")
    exec(blocks("how-to/automate.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("pass ")


def test_the_examples_of_errors_and_findings_work(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "first-check", tmp_path / "work"))
    sheet = Path("linearity.toml").read_text(encoding="utf-8")
    script = blocks("how-to/automate.md", "python")[1]

    Path("run.toml").write_text(f'highest_expected = "950 ppm"\n{sheet}', encoding="utf-8")
    exec(script, {})
    assert capsys.readouterr().out.startswith("linearity.range-not-covered True ")

    Path("run.toml").write_text(sheet.replace("component", "componnet"), encoding="utf-8")
    exec(script, {})
    assert capsys.readouterr().out.startswith("key.unknown componnet ")
    assert run(["check", "run.toml", "--json"]) == 2
    [documented] = blocks("reference/output.md", "json")
    assert json.loads(capsys.readouterr().out) == json.loads(documented)


def test_the_example_driver_works(tmp_path):
    module = {}
    exec(blocks("how-to/write-a-driver.md", "python")[0], module)
    driver = module["Acme"](module["AcmeSettings"](file="scan.txt"), Context(Clock(), tmp_path))
    with pytest.raises(DeviceError) as error:
        driver.read()
    assert error.value.code == "acme.no-file"
    (tmp_path / "scan.txt").write_text("1, 412.5", encoding="ascii")
    assert (driver.read(), driver.read()) == ([Sample({"NO": 412.5})], [])


def test_extras_are_installed_by_their_own_packages():
    """Installing "spanzero[extra]" would fetch an unrelated project from the package index."""
    rows = re.findall(
        r'(?m)^\| `(\w+)` .*`pipx inject spanzero "(.*)"`', text_of("how-to/install.md")
    )
    assert dict(rows) == REQUIREMENTS
    assert [page for page in PAGES if "spanzero[" in text_of(page)] == []


def test_the_generated_pages_are_up_to_date():
    pages = generated_pages()
    outdated = [name for name, text in pages.items() if text_of(f"reference/{name}") != text]
    assert outdated == [], "Run `make reference`."


def test_each_code_is_described_in_words():
    rows = re.findall(r"(?m)^\| `(.+?)` \| .+? \| (.*) \|$", text_of("reference/codes.md"))
    assert rows
    assert [code for code, cause in rows if len(re.findall(r"\w+", cause)) < 2] == []


def test_each_public_function_class_and_member_has_a_docstring():
    definitions = [
        *api.api_functions().values(),
        *api.api_classes(),
        *chain.from_iterable(api.formulas().values()),
        *api.driver_classes(),
    ]
    assert {"check", "Result", "Criterion", "Calculation", "Entry", "CheckStatus", "fit_line"} <= {
        definition.name for definition in definitions
    }
    members = {f"{cls.name}.{one.name}": one for cls in definitions for one in cls.members}
    assert {"Entry.number", "Line.slope", "Humidity.water"} <= members.keys()
    assert [one.name for one in definitions if not one.docstring] == []
    assert [name for name, one in members.items() if not one.docstring] == []


@pytest.mark.parametrize("name", api.api_functions())
def test_each_public_function_describes_its_real_arguments(name):
    function = getattr(spanzero, name)
    arguments = inspect.getdoc(function).partition("Args:\n")[2].partition("\n\n")[0]
    described = re.findall(r"(?m)^ {4}\**(\w+): ", arguments)
    assert sorted(described) == sorted(inspect.signature(function).parameters)


def functions_in_the_clause_maps():
    """Each is a link like [`linearity.evaluate_r49`](../../procedures/.../linearity.py)."""
    pattern = r"\[`(?:\w+\.)?(\w+)`\]\(\.\./\.\./([\w/]+)\.py\)"
    links = re.findall(pattern, text_of("reference/clauses.md"))
    return {(path.replace("/", "."), name) for name, path in links}


def test_the_clause_maps_name_functions_that_exist():
    for module, name in functions_in_the_clause_maps():
        assert getattr(import_module(module), name).__module__ == module, name


def test_the_clause_maps_name_each_method_of_each_check():
    methods = [method for check in all_procedures() for method in check.methods.values()]
    functions = {(method.evaluate.__module__, method.evaluate.__name__) for method in methods}
    assert functions - functions_in_the_clause_maps() == set()
    rows = re.findall(r"(?m)^\| `(\w+)`.* \| `(.+)` \| `(.+)` \|$", text_of("reference/clauses.md"))
    r49, cfr = packaged("un-r49").methods, packaged("40cfr1065").methods
    assert rows == [(key, r49[key], cfr[key]) for key in r49]


def test_the_interference_sheet_passes_under_the_example_rules(tmp_path):
    [rules] = blocks("how-to/apply-other-rules.md", "toml")
    (tmp_path / "laboratory.toml").write_text(rules, encoding="utf-8")
    sheet = 'rules = "laboratory.toml"\n' + blocks("reference/analyser-checks.md", "toml")[0]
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
    (tmp_path / "procedures/checks/analyser/carry_over.py").write_text(module, encoding="utf-8")
    change(
        "procedures/rules/regulations/un-r49.toml",
        lambda text: text + blocks("../CONTRIBUTING.md", "toml")[0],
    )
    change(
        "devices/logs/dialects.py",
        lambda text: text.replace("DIALECTS = (", f"DIALECTS = ({dialect},"),
    )
    shutil.copy(
        tmp_path / "procedures/rules/regulations/40cfr1065.toml",
        tmp_path / "procedures/rules/regulations/other.toml",
    )
    change(
        "procedures/rules/regulations/other.toml",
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
assert spanzero.evaluate_under(number, "other").result.verdict == "pass"
found = spanzero.inspect("acme.csv")
assert (found.format[:4], found.channels[0].mean) == ("Acme", 6), found
assert "log.unusual-status" in [finding.code for finding in found.finding_details]
"""
    environment = os.environ | {"SPANZERO_DB": str(tmp_path / "register.db")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = text_of(page)
    links = [page.parent / link for link in re.findall(r'(?:\]\(|src=")(?!http)([\w./-]+)', text)]
    paths = [ROOT / path for path in re.findall(r"`(\w+/[a-z_0-9/-]+\.(?:py|toml))`", text)]
    assert [path for path in links + paths if not path.exists()] == []
    for file, section in re.findall(r"\]\(([\w./-]*)#([^)]+)\)", text):
        headings = re.findall(r"(?m)^#+ (.*)", text_of(page.parent / file) if file else text)
        assert list(map(anchor, headings)).count(section) == 1, f"{file}#{section}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[\w./-]+)", text_of(ROOT / "README.md")))
    assert listed == {page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")}


def test_the_pages_that_the_source_cites_exist():
    sources = [path for name in PACKAGES for path in (ROOT / name).rglob("*.*")]
    texts = [text_of(path) for path in sources if path.suffix in (".py", ".toml", ".html")]
    cited = set(re.findall(r"docs/[\w/-]+\.md", "\n".join(texts)))
    assert [page for page in cited if not (ROOT / page).exists()] == []
