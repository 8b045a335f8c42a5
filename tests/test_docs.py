import re
import shlex
import shutil
from pathlib import Path

import pytest

import spanzero
from spanzero.cli.main import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        body for kind, body in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if kind == language
    ]


def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "first-check", tmp_path / "work"))
    assert blocks("first-check.md", "toml") == [Path("linearity.toml").read_text(encoding="utf-8")]
    for line in "".join(blocks("first-check.md", "")).splitlines():
        assert run(shlex.split(line)[1:]) == 0, line
    assert Path("report.pdf").exists()


def test_the_interference_sheet_passes_under_the_example_rules(tmp_path):
    (tmp_path / "ours.toml").write_text(blocks("rule-sets.md", "toml")[0], encoding="utf-8")
    sheet = 'rules = "ours.toml"\n' + blocks("procedures.md", "toml")[0]
    (tmp_path / "run.toml").write_text(sheet, encoding="utf-8")
    result = spanzero.check(tmp_path / "run.toml").result
    assert (result.verdict, result.figures["limit"].value) == ("pass", 20)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r'(?:\]\(|src=")([\w./-]+)', text)]
    paths = [ROOT / path for path in re.findall(r"`(\w+/[a-z_0-9/-]+\.(?:py|toml))`", text)]
    assert [path for path in links + paths if not path.exists()] == []
