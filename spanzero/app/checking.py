"""Judging a sheet, storing its result, and judging a stored run again."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.errors import InputError
from calib.sensors import channel_name
from calib.units import concentration_text
from calib.wording import listed
from devices.config.toml import toml_table
from procedures.catalogue import procedure_of
from procedures.pipeline import evaluate
from procedures.result import Result
from procedures.rulebook import stored_rules
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.references import ids_in
from procedures.sheets.sheet import Sheet
from spanzero.app.files import PathLike, Reader, beside, content_of, rule_set
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.version import SOFTWARE

if TYPE_CHECKING:
    from procedures.calculation import Calculation
    from records.analysers import Analyser, AnalyserType
    from records.entries import Run
    from records.register.register import Register


@dataclass(frozen=True)
class Checked:
    result: Result
    analyser: str | None = None
    number: int | None = None
    """The result's number in the register, if it is stored."""
    new: bool = False
    """False where the register held this run already."""


def check(
    sheet: PathLike,
    *,
    db: Db = None,
    analyser: str | None = None,
    operator: str | None = None,
    date: dt.date | str | None = None,
    store: bool = True,
) -> Checked:
    """Judge a run sheet. If an analyser is named, the result is stored in the register.

    `analyser`, `operator` and `date` fill in the keys that the sheet leaves out.
    """
    path = Path(sheet)
    given = {"analyser": analyser, "operator": operator, "date": str(date) if date else None}
    return check_content(
        content_of(path), path.name, beside(path.parent), given, db=db, store=store
    )


def check_content(
    content: bytes,
    name: str,
    read: Reader,
    given: Mapping[str, str | None],
    *,
    db: Db,
    store: bool,
) -> Checked:
    """A sheet gets no file but through `read`. `given` fills in the keys that it leaves out."""
    table = toml_table(content, name)
    model: type[Sheet] = procedure_of(table, name).sheet
    supplied: dict[str, Any] = {k: v for k, v in given.items() if v and k not in table}
    analyser = given.get("analyser")
    named = str((table | supplied).get("analyser", ""))
    if analyser and analyser.casefold().split() != named.casefold().split():
        raise InputError(f"{name} is a run of {named}, not of {analyser}. Check --analyser.")

    if named:
        register = open_for_writing(db)
        with _placed_in(name):
            instrument = register.fleet.analyser(named)
            kind = register.fleet.type(instrument.type)
            supplied |= _from_register(instrument, kind, table, model)
            supplied |= _from_results(instrument.id, table, model, db)
            supplied |= _from_references(register, table)
    filled = model.from_table(
        {k: v for k, v in (table | supplied).items() if k != "rests_on"}, name
    )
    with _placed_in(name):
        if named:
            kind.check_subject(filled.subject())
        files = {file: read(file) for file in filled.file_names()}
        rules = rule_set(filled.rules, read)
        result = evaluate(filled, files, rules)
        if named and result.standing != "fail":  # a dryer that is not allowed is stored as a fail
            kind.check_dryer(result.subject)
        if not (named and store):
            return Checked(result, instrument.id if named else None)

        from records.entries import Run

        record, new = register.results.store(
            instrument.id,
            result,
            Run(name, content, supplied, files, rules.model_dump_json().encode()),
            operator=filled.operator,
            software=SOFTWARE,
            replaces=filled.replaces,
        )
    return Checked(record.result, instrument.id, record.entry.number, new)


def calc(sheet: PathLike, *, db: Db = None) -> "Calculation":
    """Run a calculation sheet. Nothing is stored; an `analyser` only supplies its delays."""
    from procedures.calculation import calculate
    from procedures.catalogue import calculation_of

    path = Path(sheet)
    table = toml_table(content_of(path), path.name)
    calculation = calculation_of(table, path.name)
    if named := table.get("analyser"):
        with _placed_in(path.name):
            fleet = open_for_reading(db).fleet
            instrument = fleet.analyser(str(named))
            table |= _from_register(
                instrument, fleet.type(instrument.type), table, calculation.sheet
            )
            table |= _from_results(instrument.id, table, calculation.sheet, db)
            table.pop("rests_on", None)
    filled = calculation.sheet.from_table(table, path.name)
    with _placed_in(path.name):
        read = beside(path.parent)
        files = {file: read(file) for file in filled.file_names()}
        return calculate(calculation, filled, files, rule_set(filled.rules, read))


def _from_results(
    analyser: str, table: dict[str, Any], model: type[Sheet], db: Db
) -> dict[str, Any]:
    """A standing fail is as current as a valid pass; an expired result is not."""
    if not model.uses_results:
        return {}
    from spanzero.app.fleet import status

    results = open_for_reading(db).results
    numbers = dict.fromkeys(
        s.entry.number
        for s in status(analyser, db=db)
        if s.entry and (s.usable or s.state == "failed") and s.entry.regulation == "un-r49"
    )
    current = {number: results.record(number).result for number in numbers}
    keys = model.from_results(current)
    if typed := next((key for key in keys if key in table), None):
        raise InputError(f"the register gives {typed} for {analyser}. Remove it, or the analyser.")
    if "error" not in keys and "stored" not in json.dumps(table, default=str):
        return keys

    def without(number: int) -> dict[str, Any]:
        return model.from_results({n: result for n, result in current.items() if n != number})

    return keys | {"rests_on": [number for number in sorted(current) if without(number) != keys]}


def rejudge(number: int, *, db: Db = None) -> Result:
    """Judge a stored run again from the register's own sheet, log and limits. Stores nothing."""

    return judged_again(open_for_reading(db).results.run(number))


def judge_under(
    number: int,
    rules: str,
    *,
    keys: Mapping[str, Any] | None = None,
    store: bool = True,
    db: Db = None,
) -> Checked:
    """Judge a stored run by other rules, as a new result. It is voided along with the old one.

    `keys` are facts of the emission test that these rules need and the sheet lacks. They can
    also hold `replaces`, the voided result that this one corrects.
    """
    from records.register.results import JUDGED_AGAIN

    results, other = open_for_writing(db).results, rule_set(rules)
    source, run = results.record(number), results.run(number)
    entry, added = source.entry, dict(keys or {})
    replaces = added.pop("replaces", None)
    if replaces is not None and not str(replaces).strip().isdecimal():
        raise InputError(f'replaces is "{replaces}". Give the number of a voided result.')
    if entry.voided:
        raise InputError(f"Result {number} is void: {entry.voided.reason}\nName one that stands.")
    if entry.doubt:
        raise InputError(f"Result {number} rests on {entry.doubt}.\nRepeat the check.")
    if JUDGED_AGAIN in run.supplied:
        raise InputError(f"Result {number} is another one judged again. Name the first.")
    if added and other.regulation == entry.regulation:
        raise InputError(
            f"Result {number} was judged by {entry.regulation} already, so nothing can be added "
            "for it. Correct the sheet, and check that."
        )
    _check_added(added, run)
    rests_on = [number, *run.supplied.get("rests_on", ())]
    supplied = run.supplied | added | {JUDGED_AGAIN: True, "rests_on": rests_on}
    run = replace(run, supplied=supplied, rules=other.model_dump_json().encode())
    with _placed_in(f"result {number}"):
        result = judged_again(run)
        if not store:
            return Checked(result, entry.analyser)
        for earlier in results.judged_again(number):
            failed = (earlier.regulation, earlier.standing) == (other.regulation, "fail")
            if failed and result.standing != "fail":
                raise InputError(
                    f"it failed by {other.regulation} as result {earlier.number}. If that was "
                    "judged with a wrong key, void it first."
                )
        record, new = results.store(
            entry.analyser,
            result,
            run,
            operator=entry.operator,
            software=SOFTWARE,
            replaces=None if replaces is None else int(replaces),
            then=source.analyser,
        )
    return Checked(record.result, entry.analyser, record.entry.number, new)


def _check_added(added: Mapping[str, Any], run: "Run") -> None:
    """Nothing that the sheet says can be changed, and nothing of the measurement added."""
    table = toml_table(run.sheet, run.sheet_name)
    model = procedure_of(table, run.sheet_name).sheet
    offered = model.for_other_rules if issubclass(model, ChannelSheet) else ()
    free = [key for key in offered if key not in table | run.supplied]
    if stray := next((key for key in added if key not in free), None):
        remedy = f"It takes only {listed(free)}." if free else "It takes no key."
        raise InputError(f'"{stray}" cannot be added to this run. {remedy}')


def judged_again(run: "Run") -> Result:
    from records.register.results import JUDGED_AGAIN

    table = toml_table(run.sheet, run.sheet_name) | run.supplied
    table = {key: value for key, value in table.items() if key not in ("rests_on", JUDGED_AGAIN)}
    sheet = procedure_of(table, run.sheet_name).sheet.from_table(table, run.sheet_name)
    return evaluate(sheet, run.files, stored_rules(run.rules))


def _from_references(register: "Register", table: dict[str, Any]) -> dict[str, Any]:
    """The register's word on a reference goes before a sheet's."""
    own = (
        [entry for entry in table.get("source", []) if isinstance(entry, dict)]
        if isinstance(table.get("source"), list)
        else []
    )
    sources = {
        str(entry.get("id")).casefold(): json.loads(json.dumps(entry, default=str)) for entry in own
    }
    known = (
        {str(entry["id"]).casefold() for entry in register.references.tables()} if own else set()
    )
    for name in ids_in(table):
        if name.casefold() in known or name.casefold() not in sources:
            sources[name.casefold()] = register.references.table(name)
    return {"source": list(sources.values())} if ids_in(table) else {}


@contextmanager
def _placed_in(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        joint = "," if str(error).startswith("step ") else ":"
        raise InputError(f"{name}{joint} {error}") from None


def _from_register(
    analyser: "Analyser", kind: "AnalyserType", table: dict[str, Any], model: type[Sheet]
) -> dict[str, Any]:
    from records.analysers import ranges_text

    keys = model.by_key()
    known: dict[str, Any] = {"technology": kind.principle, "portable": kind.portable}
    several = table.get("components", [])
    named = [table["component"]] if "component" in table else several
    first = (
        named if isinstance(named, str) else named[0] if named and isinstance(named, list) else None
    )
    if first is not None:
        channel = kind.channel_of(channel_name(str(first)))
        known["technology"] = kind.subject(channel).technology
        if "dryer" in keys and "full_scale" in keys and keys["full_scale"].is_required():
            known["dryer"] = channel.dryer  # an installation's dryer is the operator's to state
        on_a_range = "full_scale" in keys and (keys["full_scale"].is_required() or "step" in table)
        if on_a_range and channel.is_gas and "full_scale" not in table:
            if len(channel.ranges) > 1:
                raise InputError(
                    f"the {channel.component} channel has several ranges. "
                    f"Give full_scale as {ranges_text(channel, 'or')}."
                )
            known["full_scale"] = concentration_text(channel.ranges[0], 15)
    else:
        own = [
            c
            for c in kind.gas_channels
            if kind.subject(c).technology == table.get("technology", kind.principle)
        ]
        if (
            len({kind.subject(channel).technology for channel in kind.gas_channels}) > 1
            and "components" not in keys
        ):
            known["technology"] = {
                c.component: kind.subject(c).technology for c in kind.gas_channels
            }
        known["components"] = [channel.component for channel in own or kind.gas_channels]
    supplied = {key: value for key, value in known.items() if key in keys and key not in table}
    return supplied | ({"simulated": True} if analyser.simulated else {})
