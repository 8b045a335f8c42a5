"""Forms for what a laboratory enters: types, analysers, references, services and itself."""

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
from spanzero.app.documents import set_laboratory
from spanzero.app.fleet import add_type, enter_references, record_service
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.rendering import see
from spanzero.web.visit import GET_AND_POST, Approver, Operator

router = APIRouter()


class Service(Model):
    description: Text = key("What was done.", '"Laser replaced"')
    date: Day | None = key("Leave it blank for now.", "2026-03-18 14:30:00", None)
    components: tuple[Component, ...] = key(
        "Leave it blank for every channel.", '["NO", "H2O"]', ()
    )
    by: Line | None = key("Your name.", "", None)


class Reason(Model):
    reason: Text = key("What was found.", "")
    by: Line | None = key("Your name.", "", None)


class Withdrawal(Reason):
    certificates: tuple[Line, ...] = key("Those that are bad. Strike out the others.", "", ())


class Laboratory(Model):
    name: Line | None = key("Printed at the head of each page.", "", None)
    address: Line | None = key("One line, under the name.", "", None)
    prefix: Line | None = key("Begins each document's number.", '"SZ"', None)
    country: Line | None = key("Two capitals, for a digital certificate.", '"DE"', None)
    approval: Literal["optional", "required"] = key(
        "By someone other than the operator, of each document.", "", "optional"
    )


@router.api_route("/type", methods=GET_AND_POST)
def analyser_type(visit: Operator, name: str = "") -> Response:
    if name:  # to drop a channel that has failed would make its analysers usable
        visit.require("approver")
    form = Form(
        AnalyserType,
        usual=(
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
        ),
        options={"principle": list(TECHNOLOGIES), "component": [*COMPONENTS, *QUANTITIES]},
        suggestions={"fuel.name": list(FUELS), "technology": list(TECHNOLOGIES)},
        without=["name"] * bool(name),
    )
    kept = visit.register.fleet.type_table(name) if name else {}
    form.fill(kept)
    if not name:
        form.typed = {"channel": [{}], "fuel": [{}]}

    def enter(table: dict[str, Any]) -> Response:
        own = {"name": kept["name"]} if name else {}
        kind, _ = add_type(own | table, db=visit.db, update=bool(name))
        return see("/declaration" if name else "/analyser/edit", type=kind.name)

    return visit.form_page(
        form,
        enter,
        "the type",
        title=f"The type {name}" if name else "Add an analyser type",
        lead="A model of analyser. For checks, its name, maker, principle and channels are enough. "
        "A declaration needs the rest.",
        submit="Save the type",
    )


@router.api_route("/analyser/edit", methods=GET_AND_POST)
def analyser(visit: Operator, id: str = "", type: str = "") -> Response:
    fleet = visit.register.fleet
    types = [kind.name for kind in fleet.types()]
    if not types:
        return see("/type")
    kept = fleet.analyser(id).model_dump(exclude_none=True) if id else {}
    fixed = {name: kept[name] for name in ("id", "type", "serial", "simulated") if id}
    form = Form(Analyser, Analyser.by_key(), without=fixed, options={"type": types})
    form.fill(kept or {"type": type})

    def enter(table: dict[str, Any]) -> Response:
        entered = Analyser.from_table(table | fixed, SOURCE)
        fleet.enter(analysers=[entered], update=bool(id))
        return see("/analyser", id=entered.id)

    lead = "If the change can affect its readings, record a service too."
    return visit.form_page(
        form,
        enter,
        title=f"Change {id}" if id else "Add an analyser",
        lead=lead if id else "One instrument of a type.",
        submit="Save the analyser",
    )


@router.api_route("/analyser/service", methods=GET_AND_POST)
def service(visit: Operator, id: str) -> Response:
    name = visit.register.fleet.analyser(id).id

    def enter(table: dict[str, Any]) -> Response:
        record_service(name, **dict(Service.from_table(table, SOURCE)), db=visit.db)
        return see("/analyser", id=name)

    return visit.form_page(
        Form(Service, Service.by_key(), without=visit.own("by")),
        enter,
        title=f"A major service of {name}",
        lead="It makes the checks that depend on it due again.",
        submit="Record the service",
    )


@router.api_route("/reference/edit", methods=GET_AND_POST)
def reference(visit: Operator, id: str = "") -> Response:
    references = visit.register.references
    form = Form(
        Reference,
        usual=[*Reference.by_key(), "contains.uncertainty"],
        without=["withdrawn", *["id"] * bool(id)],
    )
    kept = references.table(id) if id else {}
    form.fill(kept)
    if not id:
        form.typed = {"contains": [{}]}

    def enter(table: dict[str, Any]) -> Response:
        table = ({"id": kept["id"]} if id else {}) | table
        Reference.from_table(table, SOURCE)
        enter_references([table], SOURCE, update=bool(id), db=visit.db)
        return see("/references")

    return visit.form_page(
        form,
        enter,
        title=f"A new certificate for {id}" if id else "Add a reference",
        lead="A cylinder, divider, humidity generator or hygrometer. Uncertainties are expanded, "
        "as on the certificate. Only a cylinder fills in what it contains.",
        submit="Save the reference",
    )


@router.api_route("/reference/withdraw", methods=GET_AND_POST)
def withdraw_reference(visit: Operator, id: str) -> Response:
    references = visit.register.references
    name, in_use = references.named(id).id, references.certificates(id)
    form = Form(
        Withdrawal, ["by"], without=[*visit.own("by"), *["certificates"] * (len(in_use) < 2)]
    )
    form.fill({"certificates": in_use})

    def withdraw(table: dict[str, Any]) -> Response:
        given = Withdrawal.from_table(table, SOURCE)
        references.withdraw(name, given.reason, given.by, given.certificates)
        return see("/reference", id=name)

    return visit.form_page(
        form,
        withdraw,
        title=f"Withdraw {name}",
        lead="No run can use it after this, and no pass that rests on it counts any longer.",
        submit="Withdraw it",
    )


@router.api_route("/laboratory", methods=GET_AND_POST)
def laboratory(visit: Approver) -> Response:
    form, now = Form(Laboratory, Laboratory.by_key()), asdict(visit.register.issued.laboratory())
    form.fill({name: now[name] for name in Laboratory.by_key()})

    def enter(table: dict[str, Any]) -> Response:
        settings = {name: value or "" for name, value in Laboratory.from_table(table, SOURCE)}
        logo = {"logo": visit.files[0][2]} if visit.files else {}
        set_laboratory({**settings, **logo}, db=visit.db)
        return see("/documents")

    return visit.form_page(
        form,
        enter,
        title="The laboratory",
        lead="Who issues the documents.",
        submit="Save",
        upload="Logo (PNG or JPEG)",
    )
