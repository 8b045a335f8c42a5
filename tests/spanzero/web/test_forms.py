"""A table comes back from its form with the same meaning, also where a value is empty."""

import random
import tomllib

import pytest
import tomli_w

from calib.errors import InputError
from devices.config.model import model_in
from procedures.catalogue import all_procedures, procedure_of
from procedures.sheets.sheet import Ambient
from spanzero.web.forms.fields import fields_of
from spanzero.web.forms.values import text_of, value_of
from tests.laboratory import SHEETS
from tests.spanzero.web.pages import fields, open_sheet, press, tree

each_procedure = pytest.mark.parametrize("procedure", all_procedures(), ids=lambda one: one.name)
END_TO_END = {
    "procedure": "end-to-end",
    "error": [{"component": "NO", "full_scale": "200 ppm"}],
}


def opened(client, table):
    return open_sheet(client, tomli_w.dumps(table).encode())


def downloaded(client, page, typed=None):
    return tomllib.loads(press(client, page, "download", typed).text)


def meaning(table):
    """The validated sheet with the keys that were given, or else its errors."""
    try:
        sheet = procedure_of(table, "").sheet.from_table(table, "")
    except InputError as error:
        return sorted((message.code, str(message.place)) for message in error.messages)
    return sheet, sheet.model_fields_set


def filled(value):
    """Without the blanks of a template. An empty field is not given, but a named gas stays."""
    if isinstance(value, dict):
        return {key: filled(one) for key, one in value.items() if one != "" or not key.islower()}
    return [filled(one) for one in value] if isinstance(value, list) else value


def containing(field, table):
    return {"group": table, "rows": [table], "named": {"NO": table}}[field.kind]


def with_empty_values(model, depth):
    """A table in which each list and table at this depth is empty."""
    if depth == 0:
        return {field.key: field.container() for field in fields_of(model) if field.container}
    return {
        field.key: containing(field, with_empty_values(inner_model(model, field), depth - 1))
        for field in fields_of(model)
        if field.fields
    }


def inner_model(model, field):
    return model_in(model.by_key()[field.key].annotation)


def example_of(model, field):
    try:
        return tomllib.loads(f"value = {model.by_key()[field.key].examples[0]}")["value"]
    except (TypeError, tomllib.TOMLDecodeError):
        return None


def random_table(model, chance):
    """Each required key and a few others, with its example or with an empty value."""
    table = {}
    for field in fields_of(model):
        if not field.required and chance.random() > (0.4 if field.container else 0.1):
            continue
        if field.container and chance.random() < 0.3:
            table[field.key] = field.container()
        elif field.fields:
            table[field.key] = containing(field, random_table(inner_model(model, field), chance))
        elif field.choices:
            table[field.key] = chance.choice(list(field.choices.values()))
        elif example_of(model, field) is not None:
            table[field.key] = example_of(model, field)
    return table


@each_procedure
def test_each_empty_list_table_and_row_comes_back_from_the_page(open_workbench, procedure):
    client = open_workbench()
    for depth in range(4):
        table = {"procedure": procedure.name} | with_empty_values(procedure.sheet, depth)
        assert downloaded(client, opened(client, table)) == table


@each_procedure
def test_a_random_sheet_means_the_same_after_its_form(open_workbench, procedure):
    client, chance = open_workbench(), random.Random(procedure.name)
    usual = tomllib.loads(procedure.example) | SHEETS.get(procedure.name, {})
    for base in ({}, usual, usual):
        table = random_table(procedure.sheet, chance) | base | {"procedure": procedure.name}
        assert meaning(downloaded(client, opened(client, table))) == meaning(filled(table))


def test_a_user_can_set_and_clear_an_empty_list(client):
    page, box = opened(client, END_TO_END), "error.0.interference:empty"
    assert tree(page).xpath(f"//input[@name='{box}'][@type='checkbox'][not(@checked)]")
    assert downloaded(client, page) == END_TO_END

    ticked = press(client, page, "show", {box: "yes"})
    assert tree(ticked).xpath(f"//input[@name='{box}'][@checked][not(ancestor::details)]")
    assert downloaded(client, ticked)["error"][0]["interference"] == []
    assert downloaded(client, ticked, {box: ""}) == END_TO_END


def test_rows_that_are_added_take_precedence_over_the_tick_box(client):
    page = press(client, opened(client, END_TO_END), "add:error.0.interference")
    typed = {"error.0.interference:empty": "yes", "error.0.interference.0.reads": "1 ppm"}
    assert downloaded(client, page, typed)["error"][0]["interference"] == [{"reads": "1 ppm"}]


def test_a_blank_row_is_kept_only_if_its_box_is_ticked(client):
    page = press(client, opened(client, {"procedure": "repeatability"}), "add:step")
    assert tree(page).xpath("//input[@name='step.0:empty']")
    assert "step" not in downloaded(client, page)
    assert downloaded(client, page, {"step.0:empty": "yes"})["step"] == [{}]


def test_only_the_ambient_conditions_are_a_valid_group_without_values():
    """A group has no tick box of its own. For the ambient conditions, empty means absent."""

    def optional_groups(model):
        for field in fields_of(model):
            if field.kind == "group" and not any(inner.required for inner in field.fields):
                yield inner_model(model, field)
            if field.fields:
                yield from optional_groups(inner_model(model, field))

    assert {group for one in all_procedures() for group in optional_groups(one.sheet)} == {Ambient}


def test_blank_values_and_the_american_spelling_are_read_as_in_a_file(client):
    page = opened(client, {"procedure": "linearity", "analyzer": "A1", "ambient": ""})
    assert fields(page)["analyser"] == "A1"


@pytest.mark.parametrize(
    "value",
    [
        ["0 ppm", "1,5 ppm"],
        {"CO2": "12 %", "H2O": "14 %"},
        {"flow": {"name": "EFM; raw", "unit": "kg/h"}},
        ["steel, stainless", "PTFE"],
        [["0 ppm", "1 ppm"]],
        [1, 2.5],
        ["", "1 ppm"],
        [""],
        [[]],
        {"flow": {}},
    ],
)
def test_a_list_or_a_table_comes_back_from_one_line(value):
    assert value_of(text_of(value), is_list=isinstance(value, list)) == value
