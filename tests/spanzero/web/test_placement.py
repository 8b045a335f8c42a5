"""A message is shown beside the field that its place names, whatever its text says."""

import pytest

from calib.errors import InputError
from calib.messages import Message, Place
from procedures.catalogue import procedure_named
from procedures.sheets.references import Reference
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.remedies import PAGE_REMEDIES
from tests.messages import refused

STEPS = {"step": [{"reference": "0 ppm"}, {"reference": "90 ppm"}]}
LEVELS = {"references": ["0 ppm", "90 ppm"]}
TESTS = {"test": [{"log": "a.csv"}, {"phase": [{"volume": "70 m3"}]}]}


def form_with(procedure, table):
    form = Form(procedure_named(procedure).sheet, without=["operator"])
    form.fill(table)
    return form


def shown(form, place, code="any.code"):
    form.show(InputError.of([Message(code, "Cause.", "Remedy.", place)]), "run.toml")
    [error] = form.errors
    return error


@pytest.mark.parametrize(
    ("table", "place", "path", "prefix"),
    [
        (STEPS, Place(), "", ""),
        (STEPS, Place(SOURCE, key="date"), "date", ""),
        (STEPS, Place("run.toml", key="ambient.pressure"), "ambient.pressure", ""),
        (STEPS, Place("run.toml", step=2), "step.1", ""),
        (STEPS, Place("run.toml", step=2, key="to"), "step.1.to", ""),
        (STEPS, Place("run.toml", step=2, key="full_scale"), "full_scale", "Step 2: "),
        (STEPS, Place("run.toml", step=3), "", "Step 3: "),
        (STEPS, Place("run.toml", key="operator"), "", "operator: "),
        (LEVELS, Place("run.toml", step=2, key="reference"), "references", "Entry 2: "),
        (LEVELS, Place("run.toml", key="references.2"), "references", "Entry 2: "),
        (STEPS, Place("a.csv", 7, within=Place("run.toml", step=1)), "step.0", "a.csv, line 7: "),
        (STEPS, Place("a.csv", key="decimal", within=Place("run.toml")), "decimal", "a.csv: "),
        (STEPS, Place("a.csv", key="decimal"), "decimal", "a.csv: "),
        (STEPS, Place("own.toml", key="limits"), "", "own.toml, limits: "),
    ],
)
def test_a_place_leads_to_its_field_and_the_rest_of_it_is_told(table, place, path, prefix):
    error = shown(form_with("linearity", table), place)
    assert (error.path, error.text) == (path, f"{prefix}Cause. Remedy.")


def test_nested_rows_are_counted_from_one():
    error = shown(form_with("bag-vs-modal", TESTS), Place(key="test.2.phase.1.volume"))
    assert (error.path, error.label) == ("test.1.phase.0.volume", "Test 2, Phase 1, Volume")


def test_a_named_row_is_found_by_its_name():
    form = Form(Reference)
    form.fill({"contains": {"CO": {"value": "1 ppm"}, "no": {"value": "x"}}})
    assert shown(form, Place(key="contains.NO.value")).path == "contains.1.value"


def test_a_page_has_its_own_remedy_for_a_listed_code():
    error = shown(form_with("linearity", STEPS), Place(key="component"), "key.missing")
    assert error.text == f"Cause. {PAGE_REMEDIES['key.missing']}"


def test_a_value_that_the_form_cannot_convert_has_a_place():
    form = form_with("bag-vs-modal", TESTS)
    form.typed["test"][1]["delay"] = "CO = 1 s; CO = 2 s"
    with refused("key.duplicate", key="test.2.delay", mentions="CO"):
        form.table()
    with refused("key.unknown", key="test.1.lgo", mentions="log"):
        form.fill({"test": [{"lgo": "a.csv"}]})
    with refused("value.wrong-type", key="ambient"):
        form.fill({"ambient": "warm"})
