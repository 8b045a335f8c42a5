"""Exporting stored results to a spreadsheet."""

from collections.abc import Sequence

from calib.errors import InputError
from calib.wording import suggestion
from records.exports import as_csv, as_workbook, tables_of
from spanzero.app.files import PathLike, output_path, write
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
    """Write stored results to an Excel or CSV file. The default is to write all results.

    Args:
        out: The file to write. Its name ends in .xlsx or .csv.
        results: The numbers of the results to write.
        analyser: Write all results of the analyser with this ID, in addition to `results`.
        table: "history", "results" or "points". By default, a workbook gets all three tables,
            and a CSV file gets "results".
        decimal_comma: Write a CSV file with decimal commas and with semicolons between columns.
        db: The register.

    Returns:
        The number of results that were written.
    """
    register = open_for_reading(db)
    path = output_path(out, ".csv", ".xlsx")
    analyser_ids = [analyser] if analyser else []
    if not analyser and not results:
        analyser_ids = [one.id for one in register.fleet.analysers()]
    of_analysers = [entry.number for id in analyser_ids for entry in register.results.history(id)]
    numbers = dict.fromkeys([*results, *of_analysers])
    tables = tables_of([register.results.record(number) for number in numbers])
    if table and table not in tables:
        raise InputError(
            f'There is no table "{table}".', suggestion(table, tables), code="export.unknown-table"
        )
    if path.suffix.lower() == ".csv":
        write(path, as_csv(tables[table or "results"], decimal_comma=decimal_comma))
    else:
        write(path, as_workbook({table: tables[table]} if table else tables))
    return len(numbers)
