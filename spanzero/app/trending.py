"""An analyser's history charts."""

from collections.abc import Sequence

from records.documents.notices import trends_pdf
from records.register.register import Register
from records.trends import Trend, trends
from spanzero.app.documents import unnumbered
from spanzero.app.files import Place, pdf_path, write


def trends_of(analyser: str, *, db: Place | None = None) -> list[Trend]:
    """Simulated results count only for an analyser that was entered as simulated."""
    register = Register(db)
    instrument = register.fleet.analyser(analyser)
    records = [
        register.results.record(entry.number)
        for entry in register.results.history(analyser)
        if instrument.simulated or not entry.simulated
    ]
    return trends(records, register.fleet.services(analyser))


def write_charts(
    analyser: str, found: Sequence[Trend], out: Place, *, db: Place | None = None
) -> None:
    """Draw what `trends_of` gave. The charts are a working paper, and take no number."""
    path, register = pdf_path(out), Register(db)
    instrument = register.fleet.analyser(analyser)
    heading = unnumbered(register.issued.laboratory(), None)
    write(path, trends_pdf(heading, instrument.id, found, simulated=instrument.simulated))
