"""A commented sheet, made from a procedure's model."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic.fields import FieldInfo

from devices.config.model import model_in
from procedures.procedure import Procedure
from procedures.sheets.sheet import CalculationSheet, LoggedSheet, Sheet

_INSTRUCTIONS = (
    "Fill in the blank values, and remove the # from each other key that you need. "
    "File names are relative to this sheet."
)


def template(procedure: Procedure[Any, Any], analyser: str | None = None) -> str:
    """Required values are left blank, so that an example is never evaluated as a measurement."""
    first_key = "calculation" if issubclass(procedure.sheet, CalculationSheet) else "procedure"
    keys = _listed_keys(procedure)
    steps = keys.pop("step", None)
    lines = [
        *_comment(f"{procedure.title}. {procedure.summary}"),
        *_comment(_INSTRUCTIONS),
        f'{first_key} = "{procedure.name}"',
    ]
    for heading, names in key_groups(keys).items():
        lines += ["", f"# --- {heading} ---"]
        for name in names:
            field = keys[name]
            lines += ["", *_comment(field.description or "")]
            if name == "analyser" and analyser:
                lines.append(f"{name} = {json.dumps(analyser, ensure_ascii=False)}")
            elif field.is_required() or name in procedure.usual_keys:
                lines.append(f'{name} = ""  # like {_example(field)}')
            else:
                lines.append(f"# {name} = {_example(field)}")
    if steps:
        lines += _step_keys(steps)
    return "\n".join([*lines, "", procedure.example.strip()]).strip() + "\n"


def key_groups(keys: dict[str, FieldInfo]) -> dict[str, list[str]]:
    """The procedure's own keys, then those of every sheet, then those of every log."""
    of_every_sheet, of_every_log = Sheet.by_key(), LoggedSheet.by_key()
    groups = {
        "The run": [name for name in keys if name not in of_every_log],
        "For the record": [name for name in keys if name in of_every_sheet],
        "Only if the log needs them": [
            name for name in keys if name in of_every_log and name not in of_every_sheet
        ],
    }
    return {heading: names for heading, names in groups.items() if names}


def _listed_keys(procedure: Procedure[Any, Any]) -> dict[str, FieldInfo]:
    """Tables are shown by the example, and a calculation is not recorded."""
    left_out = {"procedure", "calculation"}
    if issubclass(procedure.sheet, CalculationSheet):
        left_out |= Sheet.by_key().keys()
    return {
        name: field
        for name, field in procedure.sheet.by_key().items()
        if name not in left_out and not (field.examples == ["[...]"] and procedure.example)
    }


def _step_keys(steps: FieldInfo) -> Iterator[str]:
    model = model_in(steps.annotation)
    if model is None:
        return
    yield from ["", "# --- The steps ---", "", *_comment(steps.description or ""), "#"]
    for name, field in model.by_key().items():
        yield f"#   {name} = {_example(field)}"
        yield from _comment(field.description or "", indent=7)


def _example(field: FieldInfo) -> str:
    return str(field.examples[0]) if field.examples else '"..."'


def _comment(text: str, indent: int = 1) -> list[str]:
    return ["#" + " " * indent + line for line in textwrap.wrap(text, 88 - indent)]
