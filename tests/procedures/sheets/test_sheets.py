import json
import re
import tomllib

import pytest

import spanzero
from procedures.catalogue import all_procedures
from procedures.sheets.tolerance import Tolerance
from procedures.template import template
from spanzero.cli.main import run
from tests.messages import refused
from tests.sheets import evaluated, held, write_sheet

TYPED = {"reference": "800 ppm", "reading": "801 ppm"}
LOGGED = {"reference": "800 ppm", "from": 0, "to": 30}

each_procedure = pytest.mark.parametrize("procedure", all_procedures(), ids=lambda p: p.name)


@pytest.mark.parametrize(
    ("keys", "code", "expected"),
    [
        (
            {"full_scale": None, "fullscale": "1 %"},
            "key.unknown",
            {"key": "fullscale", "mentions": '"full_scale"'},
        ),
        ({"full_scale": None}, "key.missing", {"key": "full_scale"}),
        ({"full_scale": 1000}, "quantity.no-unit", {"key": "full_scale", "mentions": "1000"}),
        ({"full_scale": "0 ppm"}, "value.not-positive", {"key": "full_scale"}),
        ({"full_scale": "1000 %"}, "value.over-100-percent", {"key": "full_scale"}),
        ({"component": "SF6"}, "component.unknown", {"key": "component"}),
        ({"portable": "yes"}, "value.wrong-type", {"key": "portable", "mentions": "true or false"}),
        ({"log": "absent.csv"}, "file.not-found", {"mentions": "absent.csv"}),
        ({"step": None}, "sheet.levels-not-given-once", {}),
        ({"step": TYPED}, "value.not-a-list", {"key": "step", "mentions": "[[step]]"}),
        ({"references": ["0 ppm"]}, "sheet.levels-not-given-once", {"key": "references"}),
        (
            {"step": [TYPED, {**TYPED, "refrence": "1 %"}]},
            "key.unknown",
            {"step": 2, "key": "refrence"},
        ),
        ({"step": [{**TYPED, "log": "run.csv"}]}, "key.misplaced", {"step": 1, "key": "log"}),
        (
            {"step": [{"reading": "1 ppm"}]},
            "step.reference-missing",
            {"step": 1, "key": "reference"},
        ),
        (
            {"step": [{**TYPED, "reference": "-1 ppm"}]},
            "value.negative",
            {"step": 1, "key": "reference"},
        ),
        ({"step": [TYPED | LOGGED]}, "step.window-and-reading", {"step": 1}),
        ({"step": [{"reference": "1 ppm", "from": 0}]}, "window.one-end", {"step": 1, "key": "to"}),
        (
            {"step": [{"reading": "1 %", "dew_point": "5 C"}]},
            "step.dew-point-without-pressure",
            {"step": 1, "key": "pressure"},
        ),
        ({"step": [LOGGED]}, "sheet.log-missing", {"key": "log"}),
        (
            {"step": [{**LOGGED, "from": 30}], "trace": held([800])},
            "window.ends-before-start",
            {"step": 1, "key": "to"},
        ),
        (
            {"step": [{**LOGGED, "to": "10:00:00"}], "trace": held([800])},
            "log.no-clock-times",
            {"step": 1},
        ),
        (
            {"step": [LOGGED, {"reference": "0 ppm"}], "trace": held([800])},
            "window.missing",
            {"step": 2},
        ),
    ],
)
def test_a_mistake_gives_status_2_and_names_its_place(tmp_path, capsys, keys, code, expected):
    sheet = write_sheet(tmp_path, "accuracy", **{"step": [TYPED]} | keys)
    with refused(code, **expected):
        spanzero.check(sheet)
    assert run(["check", str(sheet), "--json"]) == 2
    out, err = capsys.readouterr()
    [error] = [one for one in json.loads(out)["errors"] if one["code"] == code]
    assert list(json.loads(out)) == ["errors"]
    assert "run.toml" in err
    assert error["text"] in err


def test_an_unknown_procedure_suggests_the_nearest(tmp_path):
    with refused("procedure.unknown", key="procedure", mentions='"linearity"'):
        evaluated(tmp_path, "linarity")


def test_a_date_that_contradicts_the_log_is_refused(tmp_path):
    text = "Time,NO [ppm]\n" + "".join(f"2026-03-18 10:00:{s:02},800\n" for s in range(40))
    assert str(evaluated(tmp_path, "accuracy", text=text, step=[LOGGED]).date) == "2026-03-18"
    with refused("sheet.date-contradicts-log", key="date", mentions="2026-03-18"):
        evaluated(tmp_path, "accuracy", text=text, step=[LOGGED], date="2026-03-19")


@each_procedure
def test_a_template_names_every_key(procedure):
    text = template(procedure, "FTIR-1")
    table = tomllib.loads(text)
    assert (table["procedure"], table["analyser"]) == (procedure.name, "FTIR-1")
    named = set(re.findall(r"^#? ?(\w+) = ", text, re.MULTILINE))
    assert set(procedure.sheet.by_key()) - {"step", "test"} <= named


@each_procedure
def test_a_template_left_blank_is_never_evaluated(tmp_path, procedure):
    sheet = tmp_path / "run.toml"
    sheet.write_text(template(procedure), encoding="utf-8")
    assert run(["check", str(sheet)]) == 2
    # The errors of an end-to-end check come from the analyser, which the template leaves blank.
    with refused("end-to-end.no-errors" if procedure.name == "end-to-end" else "key.missing"):
        spanzero.check(sheet)


@pytest.mark.parametrize(
    ("typed", "at_100", "at_900"),
    [
        ("0.5 % FS", 5, 5),
        ("±1 % of reading", 1, 9),
        ("≤ 1 % of reading or 0.3 % of full scale", 3, 9),
        ("2 ppm or 1 % rdg", 2, 9),
    ],
)
def test_the_largest_term_of_a_tolerance_applies(typed, at_100, at_900):
    tolerance = Tolerance.parse(typed)
    assert [tolerance.at(reading, 1000) for reading in (100, 900)] == [at_100, at_900]


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("2 %", "value.ambiguous-percent"),
        ("0 ppm", "tolerance.wrong-term"),
        ("1 % FS or 2 % FS", "tolerance.wrong-term"),
        ("small", "quantity.not-a-number"),
    ],
)
def test_an_unclear_tolerance_is_refused(typed, code):
    with refused(code, mentions=typed):
        Tolerance.parse(typed)
