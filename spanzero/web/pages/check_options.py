"""Which fields of a check's form are visible, and which values they offer."""

from collections.abc import Sequence
from typing import Any

from calib.emissions.fuels import FUELS
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from calib.units import concentration_text
from devices.logs.options import FILE_SEPARATOR
from procedures.procedure import Procedure
from procedures.rulebook import names_a_file, packaged_names
from procedures.sheets.references import ROLES
from procedures.sheets.steps import Step
from procedures.subject import TECHNOLOGIES
from records.analysers import AnalyserType
from spanzero.app.fleet import all_analysers, type_named
from spanzero.app.references import all_references
from spanzero.web.context import RequestContext
from spanzero.web.forms.form import ANY_FILE, Form
from spanzero.web.uploads import bare_name

_ALWAYS_VISIBLE = (
    "analyser",
    "date",
    "operator",
    "log",
    "step",
    "step.reference",
    "step.from",
    "step.to",
    "test.delay",
)


def set_options(
    form: Form, procedure: Procedure[Any, Any], uploaded: Sequence[str], context: RequestContext
) -> None:
    """Adapt the form to the register, to the uploaded files and to what is typed so far."""
    analysers = {analyser.id: analyser for analyser in all_analysers(db=context.db)}
    logs = [name for name in uploaded if not names_a_file(name)]
    rule_files = filter(names_a_file, dict.fromkeys([bare_name(context.settings.rules), *uploaded]))
    form.options = {
        "analyser": list(analysers),
        "component": COMPONENTS,
        "quantity": list(QUANTITIES),
        "rules": [*packaged_names(), *rule_files],
        ANY_FILE: [*logs, FILE_SEPARATOR.join(logs)] if len(logs) > 1 else logs,
    }
    form.suggestions = _reference_ids(context) | {
        "technology": list(TECHNOLOGIES),
        "fuel": list(FUELS),
        "fuels": list(FUELS),
    }
    analyser = analysers.get(form.typed.get("analyser", ""))
    if analyser:
        _limit_to_type(form, type_named(analyser.type, db=context.db))
    form.usual = _usual_keys(form, procedure)


def _reference_ids(context: RequestContext) -> dict[str, list[str]]:
    """For each key that names a reference, the IDs of those that fit."""
    references = all_references(db=context.db)
    kinds = {role: role for role in ROLES} | {"zero_gas": "cylinder"}
    return {
        role: [reference.id for reference in references if reference.kind == kind]
        for role, kind in kinds.items()
    }


def _limit_to_type(form: Form, analyser_type: AnalyserType) -> None:
    channels = analyser_type.gas_channels
    chosen = [one for one in channels if form.typed.get("component") in ("", one.component)]
    ranges = dict.fromkeys(full_scale for channel in chosen for full_scale in channel.ranges)
    form.options["component"] = [channel.component for channel in channels]
    form.suggestions = {
        **form.suggestions,
        "full_scale": [concentration_text(full_scale, 15) for full_scale in ranges],
    }
    form.optional = ("technology", "full_scale")


def _usual_keys(form: Form, procedure: Procedure[Any, Any]) -> set[str]:
    keys = {*_ALWAYS_VISIBLE, *procedure.usual_keys} - {"references", "full_scale"}
    keys |= {role for role in ("cylinder", "divider") if form.suggestions[role]}
    own_columns = {column.key for column in form.columns_of("step")} - Step.by_key().keys()
    keys |= {f"step.{key}" for key in own_columns}
    if any(field.key == "full_scale" and field.required for field in form.fields):
        keys.add("full_scale")
    if not form.typed.get("log"):
        keys.add("step.reading")
    if form.typed.get("component") == "H2O":
        keys |= {"step.dew_point", "step.pressure"}
    return keys
