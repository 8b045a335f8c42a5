import re
import tomllib

import pytest

from procedures.catalogue import all_procedures
from procedures.sheets.tolerance import Tolerance
from procedures.template import template
from spanzero import InputError
from spanzero.cli.main import run
from tests.sheets import held, judged, write_sheet

TYPED = {"reference": "800 ppm", "reading": "801 ppm"}
LOGGED = {"reference": "800 ppm", "from": 0, "to": 30}

each_procedure = pytest.mark.parametrize("procedure", all_procedures(), ids=lambda p: p.name)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"full_scale": None, "fullscale": "1 %"}, 'Did you mean "full_scale"'),
        ({"full_scale": None}, "full_scale is not given"),
        ({"full_scale": 1000}, "full_scale: 1000 has no unit"),
        ({"full_scale": "0 ppm"}, "above zero"),
        ({"full_scale": "1000 %"}, "over 100 %"),
        ({"component": "SF6"}, "not a known component"),
        ({"portable": "yes"}, "true or false"),
        ({"log": "absent.csv"}, "absent.csv"),
        ({"step": None}, "give the levels"),
        ({"step": TYPED}, "[[step]]"),
        ({"references": ["0 ppm"]}, "either as references"),
        ({"step": [TYPED, {**TYPED, "refrence": "1 %"}]}, 'step 2: "refrence" is not a key'),
        ({"step": [{**TYPED, "log": "run.csv"}]}, "Move it up"),
        ({"step": [{"reading": "1 ppm"}]}, "reference is not given"),
        ({"step": [{**TYPED, "reference": "-1 ppm"}]}, "cannot be negative"),
        ({"step": [TYPED | LOGGED]}, "both a window and a typed reading"),
        ({"step": [{"reference": "1 ppm", "from": 0}]}, "both from and to"),
        ({"step": [{"reading": "1 %", "dew_point": "5 C"}]}, "absolute pressure"),
        ({"step": [LOGGED]}, "names no log"),
        ({"step": [{**LOGGED, "from": 30}], "trace": held([800])}, "does not end after"),
        ({"step": [{**LOGGED, "to": "10:00:00"}], "trace": held([800])}, "no clock times"),
        ({"step": [LOGGED, {"reference": "0 ppm"}], "trace": held([800])}, "step 2 has no window"),
    ],
)
def test_a_mistake_gives_status_2_and_names_its_place(tmp_path, capsys, keys, words):
    sheet = write_sheet(tmp_path, "accuracy", **{"step": [TYPED]} | keys)
    assert run(["check", str(sheet), "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "run.toml" in err
    assert words in " ".join(err.split())


def test_an_unknown_procedure_suggests_the_nearest(tmp_path):
    with pytest.raises(InputError, match='Did you mean "linearity"'):
        judged(tmp_path, "linarity")


def test_a_date_that_contradicts_the_log_is_refused(tmp_path):
    text = "Time,NO [ppm]\n" + "".join(f"2026-03-18 10:00:{s:02},800\n" for s in range(40))
    assert str(judged(tmp_path, "accuracy", text=text, step=[LOGGED]).date) == "2026-03-18"
    with pytest.raises(InputError, match="recorded on 2026-03-18"):
        judged(tmp_path, "accuracy", text=text, step=[LOGGED], date="2026-03-19")


@each_procedure
def test_a_template_names_every_key(procedure):
    text = template(procedure, "FTIR-1")
    table = tomllib.loads(text)
    assert (table["procedure"], table["analyser"]) == (procedure.name, "FTIR-1")
    named = set(re.findall(r"^#? ?(\w+) = ", text, re.MULTILINE))
    assert set(procedure.sheet.by_key()) - {"step", "test"} <= named


@each_procedure
def test_a_template_left_blank_is_never_judged(tmp_path, capsys, procedure):
    sheet = tmp_path / "run.toml"
    sheet.write_text(template(procedure), encoding="utf-8")
    assert run(["check", str(sheet)]) == 2
    assert "is not given" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("typed", "at_100", "at_900"),
    [
        ("0.5 % FS", 5, 5),
        ("±1 % of reading", 1, 9),
        ("≤ 1 % of reading or 0.3 % of full scale", 3, 9),
        ("2 ppm or 1 % rdg", 2, 9),
    ],
)
def test_the_largest_term_of_an_allowance_applies(typed, at_100, at_900):
    allowance = Tolerance.parse(typed)
    assert [allowance.at(reading, 1000) for reading in (100, 900)] == [at_100, at_900]


@pytest.mark.parametrize("typed", ["2 %", "0 ppm", "1 % FS or 2 % FS", "small"])
def test_an_unclear_allowance_is_refused(typed):
    with pytest.raises(InputError, match=re.escape(typed)):
        Tolerance.parse(typed)
