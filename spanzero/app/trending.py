"""An analyser's history charts."""

from collections.abc import Sequence

from records.documents.notices import trends_pdf
from records.trends import Trend, trends
from spanzero.app.documents import unnumbered
from spanzero.app.files import PathLike, pdf_path, write
from spanzero.app.register import Db, open_for_reading


def trends_of(analyser: str, *, db: Db = None) -> list[Trend]:
    """Simulated results count only for an analyser that was entered as simulated."""
    register = open_for_reading(db)
    instrument = register.fleet.analyser(analyser)
    records = [
        register.results.record(entry.number)
        for entry in register.results.history(analyser)
        if instrument.simulated or not entry.simulated
    ]
    return trends(records, register.fleet.services(analyser))


def write_charts(analyser: str, found: Sequence[Trend], out: PathLike, *, db: Db = None) -> None:
    """Draw what `trends_of` gave. The charts are a working paper, and take no number."""
    path, register = pdf_path(out), open_for_reading(db)
    instrument = register.fleet.analyser(analyser)
    heading = unnumbered(register.issued.laboratory(), None)
    write(path, trends_pdf(heading, instrument.id, found, simulated=instrument.simulated))
