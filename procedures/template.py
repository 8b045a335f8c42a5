"""A commented sheet, made from a procedure's model."""

import json
import textwrap
from typing import Any

from pydantic.fields import FieldInfo

from devices.config.model import model_in
from procedures.procedure import Procedure
from procedures.sheets.sheet import LoggedSheet, Sheet


def template(procedure: Procedure[Any], analyser: str | None = None) -> str:
    """What must be given is left blank, so that an example is never judged as a measurement."""
    filled = {"analyser": analyser} if analyser else {}
    keys = procedure.sheet.by_key()
    kind = "calculation" if "calculation" in keys else "procedure"
    del keys[kind]
    for name, field in list(keys.items()):
        if (field.examples == ["[...]"] and procedure.example) or (
            kind == "calculation" and name in Sheet.by_key()
        ):
            del keys[name]  # tables stand in the example, and a calculation is not recorded
    steps = keys.pop("step", None)
    groups = {
        "The run": [name for name in keys if name not in LoggedSheet.by_key()],
        "For the record": [name for name in keys if name in Sheet.by_key()],
        "Only where the log needs it": [
            name for name in keys if name in LoggedSheet.by_key() and name not in Sheet.by_key()
        ],
    }
    lines = [
        *_comment(f"{procedure.title}. {procedure.summary}"),
        *_comment("Fill in the blanks, and remove the # from each other key that you need."),
        f'{kind} = "{procedure.name}"',
    ]
    for heading, names in groups.items():
        if names:
            lines += ["", f"# --- {heading} ---"]
        for name in names:
            wanted = keys[name].is_required() or name in procedure.usual_keys
            lines += ["", *_comment(keys[name].description or "")]
            lines.append(_entry(name, keys[name], filled.get(name), wanted=wanted))
    if steps and (step := model_in(steps.annotation)):
        lines += ["", "# --- The steps ---", "", *_comment(steps.description or ""), "#"]
        for name, field in step.by_key().items():
            lines += [f"#   {name} = {_example(field)}", *_comment(field.description or "", 7)]
    return "\n".join([*lines, "", procedure.example.strip()]).strip() + "\n"


def _entry(name: str, field: FieldInfo, value: str | None, *, wanted: bool) -> str:
    if value is not None:
        return f"{name} = {json.dumps(value, ensure_ascii=False)}"
    return f'{name} = ""  # like {_example(field)}' if wanted else f"# {name} = {_example(field)}"


def _example(field: FieldInfo) -> str:
    return str(field.examples[0]) if field.examples else '"..."'


def _comment(text: str, indent: int = 1) -> list[str]:
    return ["#" + " " * indent + line for line in textwrap.wrap(text, 88 - indent)]
