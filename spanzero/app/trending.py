"""The trends of an analyser's figures over time, and their charts."""

from collections.abc import Sequence

from records.documents.notices import trends_pdf
from records.trends import Trend, trends
from spanzero.app.files import PathLike, output_path, write
from spanzero.app.issuing import unnumbered
from spanzero.app.register import Db, open_for_reading


def trends_of(analyser: str, *, db: Db = None) -> list[Trend]:
    """The trend of each figure. Simulated results count only for a simulated analyser."""
    register = open_for_reading(db)
    instrument = register.fleet.analyser(analyser)
    records = [
        register.results.record(entry.number)
        for entry in register.results.history(analyser)
        if instrument.simulated or not entry.simulated
    ]
    return trends(records, register.fleet.services(analyser))


def write_charts(analyser: str, found: Sequence[Trend], out: PathLike, *, db: Db = None) -> None:
    """Write the charts of some trends to a PDF. It is not issued, and has no number."""
    path, register = output_path(out, ".pdf"), open_for_reading(db)
    instrument = register.fleet.analyser(analyser)
    heading = unnumbered(register.issued.laboratory(), None)
    write(path, trends_pdf(heading, instrument.id, found, simulated=instrument.simulated))
