"""Getting stored results into a spreadsheet."""

from collections.abc import Sequence
from pathlib import Path

from calib.errors import InputError
from calib.wording import suggestion
from records.exports import as_csv, as_workbook, tables_of
from spanzero.app.files import PathLike, write
from spanzero.app.register import Db, open_for_reading


def export(
    out: PathLike,
    results: Sequence[int] = (),
    *,
    analyser: str | None = None,
    table: str | None = None,
    decimal_comma: bool = False,
    db: Db = None,
) -> int:
    """Write some results, an analyser's, or all. Gives their number.

    A .xlsx file gets the tables "history", "results" and "points"; a .csv file gets one `table`.
    """
    path, register = Path(out), open_for_reading(db)
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path} ends in neither .csv nor .xlsx. Give a name that does.")
    names = (
        [analyser]
        if analyser
        else []
        if results
        else [each.id for each in register.fleet.analysers()]
    )
    numbers = dict.fromkeys(
        [*results, *(entry.number for name in names for entry in register.results.history(name))]
    )
    tables = tables_of([register.results.record(number) for number in numbers])
    if table and table not in tables:
        raise InputError(f'"{table}" is not a table. {suggestion(table, tables)}')
    if path.suffix.lower() == ".csv":
        write(path, as_csv(tables[table or "results"], decimal_comma=decimal_comma))
    else:
        write(path, as_workbook({table: tables[table]} if table else tables))
    return len(numbers)
