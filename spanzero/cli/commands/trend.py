"""The command `trend`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from records.trends import outlook
from spanzero.app.trending import trends_of, write_charts
from spanzero.cli.options import AnalyserId, Db, Json, out_option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import say, table


def trend(
    analyser: AnalyserId,
    out: Annotated[Path | None, out_option("Also write the charts to this file.", "PDF")] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Show how each figure changes over time, and when it is predicted to reach its limit."""
    trends = trends_of(analyser, db=db)
    if out:
        write_charts(analyser, trends, out, db=db)
    if json:
        print_json({"trends": [asdict(one) for one in trends]})
        return
    rows = [
        (one.channel, one.figure, str(len(one.days)), f"{one.used[-1]:.0f}", outlook(one))
        for one in trends
    ]
    if rows:
        columns = ["Channel", "Figure", "Results", "Latest (% of limit)", "Reaches the limit"]
        table(columns, rows, keep=columns[-1:])
        say("A prediction requires results on three days since the last service or adjustment.")
    else:
        say(f"{analyser} has no result for a trend yet.")
    say(f"Wrote {out}." if out else "Use --out FILE.pdf to write the charts.")
