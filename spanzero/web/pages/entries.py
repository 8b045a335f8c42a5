"""The forms for analyser types, analysers, services, references and the laboratory's details."""

from dataclasses import asdict
from typing import Any, Literal

from fastapi import APIRouter, Response

from calib.emissions.fuels import FUELS
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from devices.config.fields import Line, Text, key
from devices.config.model import Model
from procedures.sheets.fields import Component, Day
from procedures.sheets.references import Reference
from procedures.subject import TECHNOLOGIES
from records.analysers import Analyser, AnalyserType
from spanzero.app import fleet, references
from spanzero.app.laboratory import laboratory, set_laboratory
from spanzero.web.context import GET_AND_POST, Approver, Operator
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.rendering import redirect

router = APIRouter()
_USUAL_TYPE_KEYS = (
    "portable",
    "en17507",
    "calibration_interval",
    "zero_span_interval",
    "ambient",
    "declared",
    "fuel",
    "channel.component",
    "channel.ranges",
    "channel.dryer",
)
_FIXED_ANALYSER_KEYS = ("id", "type", "serial", "simulated")


class Service(Model):
    """The fields of the form that records a major service."""

    description: Text = key("The work that was done.", '"Laser replaced"')
    date: Day | None = key(
        "When the work was done. If blank, the present time is used.", "2026-03-18 14:30:00", None
    )
    components: tuple[Component, ...] = key(
        "The channels that are affected. If blank, all channels are.", '["NO", "H2O"]', ()
    )
    by: Line | None = key("The person who records the service.", "", None, title="Your name")


class ReferenceWithdrawal(Model):
    """The fields of the form that withdraws a reference."""

    reason: Text = key("Why the reference must no longer be used.", "")
    by: Line | None = key("The person who withdraws the reference.", "", None, title="Your name")
    certificates: tuple[Line, ...] = key(
        "The certificates to withdraw. Delete from this list those that are still valid.", "", ()
    )


class LaboratoryDetails(Model):
    """The fields of the form for the laboratory."""

    name: Line | None = key("The laboratory's name, printed at the top of each page.", "", None)
    address: Line | None = key("The address, printed on one line under the name.", "", None)
    prefix: Line | None = key("The first part of each document's number.", '"SZ"', None)
    country: Line | None = key(
        "The two-letter country code, for a digital calibration certificate.", '"DE"', None
    )
    approval: Literal["optional", "required"] = key(
        "Whether someone other than the operator must approve each document.", "", "optional"
    )


@router.api_route("/type", methods=GET_AND_POST)
def edit_type(context: Operator, name: str = "") -> Response:
    """Add an analyser type, or change the one that is named."""
    form = Form(
        AnalyserType,
        usual=_USUAL_TYPE_KEYS,
        options={"principle": list(TECHNOLOGIES), "component": [*COMPONENTS, *QUANTITIES]},
        suggestions={"fuel.name": list(FUELS), "technology": list(TECHNOLOGIES)},
        typed={"channel": [{}], "fuel": [{}]},
    )
    fixed = {}
    if name:
        # Removing a channel that has failed would make the type's analysers usable.
        context.require("approver")
        stored = fleet.type_table(name, db=context.db)
        fixed["name"] = stored["name"]
        form.without = fixed
        form.fill(stored)

    def submit(table: dict[str, Any]) -> Response:
        analyser_type, _ = fleet.add_type(fixed | table, db=context.db, update=bool(name))
        return redirect("/declaration" if name else "/analyser/edit", type=analyser_type.name)

    return context.form_page(
        form,
        submit,
        "the type",
        title=f"Edit the analyser type {name}" if name else "Add an analyser type",
        lead="An analyser type is a manufacturer's model. Checks need only its name, manufacturer, "
        "measuring principle and channels. A compliance declaration also needs the other fields.",
        button="Save the type",
    )


@router.api_route("/analyser/edit", methods=GET_AND_POST)
def edit_analyser(context: Operator, id: str = "", type: str = "") -> Response:
    """Add an analyser, or change those details of one that do not identify it."""
    types = [analyser_type.name for analyser_type in fleet.all_types(db=context.db)]
    if not types:
        return redirect("/type")
    if id:
        values = fleet.analyser_named(id, db=context.db).model_dump(exclude_none=True)
        fixed = {name: values[name] for name in _FIXED_ANALYSER_KEYS}
        title = f"Edit {id}"
        lead = "If the change can affect the analyser's readings, also record a service."
    else:
        values, fixed = {"type": type}, {}
        title = "Add an analyser"
        lead = "An analyser is one instrument of an analyser type."
    form = Form(Analyser, usual=Analyser.by_key(), without=fixed, options={"type": types})
    form.fill(values)

    def submit(table: dict[str, Any]) -> Response:
        analyser = Analyser.from_table(table | fixed, SOURCE)
        fleet.enter_analysers([analyser], update=bool(id), db=context.db)
        return redirect("/analyser", id=analyser.id)

    return context.form_page(form, submit, title=title, lead=lead, button="Save the analyser")


@router.api_route("/analyser/service", methods=GET_AND_POST)
def record_service(context: Operator, id: str) -> Response:
    """Record a major service of an analyser."""
    analyser = fleet.analyser_named(id, db=context.db).id

    def submit(table: dict[str, Any]) -> Response:
        fleet.record_service(analyser, **dict(Service.from_table(table, SOURCE)), db=context.db)
        return redirect("/analyser", id=analyser)

    return context.form_page(
        Form(Service, usual=Service.by_key(), without=context.supplied_by_account("by")),
        submit,
        title=f"Record a major service of {analyser}",
        lead="The checks that must be repeated after a major service become due.",
        button="Record the service",
    )


@router.api_route("/reference/edit", methods=GET_AND_POST)
def edit_reference(context: Operator, id: str = "") -> Response:
    """Add a reference, or enter a new certificate for the one that is named."""
    form = Form(
        Reference,
        usual=[*Reference.by_key(), "contains.uncertainty"],
        without=["withdrawn", "id"] if id else ["withdrawn"],
        typed={"contains": [{}]},
    )
    fixed = {}
    if id:
        stored = references.reference_table(id, db=context.db)
        fixed["id"] = stored["id"]
        form.fill(stored)

    def submit(table: dict[str, Any]) -> Response:
        # Validated here, so that the place of an error is a field and not an entry of a list.
        Reference.from_table(fixed | table, SOURCE)
        references.enter_references([fixed | table], SOURCE, update=bool(id), db=context.db)
        return redirect("/references")

    return context.form_page(
        form,
        submit,
        title=f"Enter a new certificate for {id}" if id else "Add a reference",
        lead="A reference is a gas cylinder, gas divider, humidity generator or hygrometer. Enter "
        'expanded uncertainties, as on the certificate. Fill in "Contains" only for a cylinder.',
        button="Save the reference",
    )


@router.api_route("/reference/withdraw", methods=GET_AND_POST)
def withdraw_reference(context: Operator, id: str) -> Response:
    """The form asks which certificates to withdraw only if several are in use."""
    name = references.reference_named(id, db=context.db).id
    in_use = references.certificates_in_use(id, db=context.db)
    without = [*context.supplied_by_account("by")]
    if len(in_use) < 2:
        without.append("certificates")
    form = Form(ReferenceWithdrawal, usual=["by"], without=without)
    form.fill({"certificates": in_use})

    def submit(table: dict[str, Any]) -> Response:
        given = ReferenceWithdrawal.from_table(table, SOURCE)
        references.withdraw_reference(name, **dict(given), db=context.db)
        return redirect("/reference", id=name)

    return context.form_page(
        form,
        submit,
        title=f"Withdraw {name}",
        lead="A withdrawn reference cannot be used in a run. The passes that are based on it no "
        "longer count.",
        button="Withdraw the reference",
    )


@router.api_route("/laboratory", methods=GET_AND_POST)
def edit_laboratory(context: Approver) -> Response:
    """A blank field clears its setting. The logo changes only if a file is uploaded."""
    keys, stored = LaboratoryDetails.by_key(), asdict(laboratory(db=context.db))
    form = Form(LaboratoryDetails, usual=keys)
    form.fill({name: stored[name] for name in keys})

    def submit(table: dict[str, Any]) -> Response:
        given = LaboratoryDetails.from_table(table, SOURCE)
        settings: dict[str, str | bytes] = {name: value or "" for name, value in given}
        if context.files:
            settings["logo"] = context.files[0].content
        set_laboratory(settings, db=context.db)
        return redirect("/documents")

    return context.form_page(
        form,
        submit,
        title="Laboratory details",
        lead="These details are printed on each document that is issued from now on.",
        button="Save the details",
        upload="Logo (PNG or JPEG)",
    )
