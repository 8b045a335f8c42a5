"""The command `demo`."""

from pathlib import Path
from typing import Annotated

from spanzero.cli.options import Browser, Port, out_option, switch
from spanzero.demo.tour import tour


def demo(
    out: Annotated[Path, out_option("The folder to write to.", "DIR")] = Path("spanzero-demo"),
    then_serve: Annotated[
        bool, switch("--serve", "Then open the workbench on the demo's register.")
    ] = False,
    port: Port = 8049,
    browser: Browser = True,
) -> None:
    """Check two simulated FTIR analysers, and issue their documents.

    The demo uses its own register, and never overwrites a file.
    """
    folder = tour(out)
    if then_serve:
        from spanzero.cli.commands.serve import serve  # FastAPI takes about a second to load

        benches = sorted(folder.glob("bench-*.toml"))
        serve(port=port, bench=benches, browser=browser, db=str(folder / "register.db"))
