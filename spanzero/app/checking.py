"""Evaluating a run sheet, and storing its result."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calib.errors import InputError, located
from devices.config.toml import toml_table
from procedures.catalogue import procedure_of
from procedures.pipeline import evaluate
from procedures.result import Result
from procedures.sheets.sheet import Sheet
from records.method_change import MethodChange
from spanzero.app.files import PathLike, Reader, beside, content_of
from spanzero.app.register import Db, open_for_writing
from spanzero.app.rules import rule_set
from spanzero.version import SOFTWARE


@dataclass(frozen=True)
class Checked:
    """The result of a check, and its place in the register."""

    result: Result
    """The verdict, with its figures, criteria and findings."""
    analyser: str | None = None
    """The analyser's ID. None if no analyser was named."""
    number: int | None = None
    """The result's number in the register. None if the result was not stored."""
    new: bool = False
    """True if this call stored the result. False if the register already contained the run."""
    method_change: MethodChange | None = None
    """Set if another version stored the run, and this version evaluates it differently. `result`
    is then the stored result."""


def check(
    sheet: PathLike,
    *,
    db: Db = None,
    analyser: str | None = None,
    operator: str | None = None,
    date: dt.date | str | None = None,
    store: bool = True,
) -> Checked:
    """Evaluate a run sheet. If an analyser is named, store the result in the register.

    Args:
        sheet: The sheet's TOML file. The files that it names are relative to its folder.
        db: The register. It is opened only if an analyser is named.
        analyser: The analyser's ID. If the sheet also names one, the two must be the same.
        operator: Who measured, if the sheet does not say.
        date: The day or the time of the measurement, if the sheet does not say.
        store: False evaluates with the register's details of the analyser, but stores nothing.

    Returns:
        The result, and its number if it is stored. A fail or an invalid run is not an error.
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
    """Like `check`, for a sheet in memory.

    The sheet gets its files only through `read`. `given` supplies the keys that the sheet omits.
    """
    table = toml_table(content, name)
    model: type[Sheet] = procedure_of(table, name).sheet
    supplied: dict[str, Any] = {
        key: value for key, value in given.items() if value and key not in table
    }
    analyser_id = str((table | supplied).get("analyser", ""))
    _require_same_analyser(analyser_id, given.get("analyser"), name)
    if not analyser_id:
        sheet = _sheet(model, table | supplied, name)
        with located(name):
            return Checked(evaluate(sheet, files_of(sheet, read), rule_set(sheet.rules, read)))

    # A check without an analyser starts sooner if it does not load the register's models.
    from records.entries import Run
    from spanzero.app.method_changes import aliases_of, change_of
    from spanzero.app.supplied_keys import RegisteredAnalyser

    register = open_for_writing(db)
    with located(name):
        registered = RegisteredAnalyser(register, analyser_id)
        supplied |= registered.keys_for(table, model) | registered.sources_for(table)
    sheet = _sheet(model, table | supplied, name)
    with located(name):
        registered.analyser_type.check_subject(sheet.subject())
        files, rules = files_of(sheet, read), rule_set(sheet.rules, read)
        result = evaluate(sheet, files, rules)
        if result.standing != "fail":  # a dryer that is not allowed is stored as a fail
            registered.analyser_type.check_dryer(result.subject)
        if not store:
            return Checked(result, registered.analyser.id)
        run = Run(name, content, supplied, files, rules.model_dump_json().encode())
        record, new = register.results.store(
            registered.analyser.id,
            result,
            run,
            operator=sheet.operator,
            software=SOFTWARE,
            replaces=sheet.replaces,
            aliases=aliases_of(register, registered.analyser.id, result, run),
        )
    change = None if new else change_of(register, record.entry)
    return Checked(record.result, registered.analyser.id, record.entry.number, new, change)


def files_of(sheet: Sheet, read: Reader) -> dict[str, bytes]:
    """The content of each file that a sheet names."""
    return {name: read(name) for name in sheet.file_names()}


def _sheet(model: type[Sheet], keys: Mapping[str, Any], name: str) -> Sheet:
    return model.from_table({key: value for key, value in keys.items() if key != "rests_on"}, name)


def _require_same_analyser(in_sheet: str, requested: str | None, name: str) -> None:
    if requested and requested.casefold().split() != in_sheet.casefold().split():
        raise InputError(
            f"The sheet is a run of {in_sheet}, but the analyser {requested} was requested.",
            "Name the same analyser in both places.",
            code="sheet.other-analyser",
            file=name,
            key="analyser",
        )
