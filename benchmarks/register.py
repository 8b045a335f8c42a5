"""Whether the register gets slower as it grows: python -m benchmarks.register [SMALL LARGE]

One analyser with 100 results, against 1,000 analysers with 100 each. The two registers are
timed alternately 41 times, and the medians are printed. SMALL and LARGE name two empty PostgreSQL
databases. Without them, the registers are temporary files.
"""

import datetime as dt
import sys
import time
import zlib
from hashlib import sha256
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import tomli_w

import spanzero
from records.register.evidence import read_file
from records.register.register import Register
from records.register.tables import EvidenceRow, ResultRow

ANALYSERS = 1000
RESULTS_EACH = 100
TURNS = 41
FIRST_DAY = dt.datetime.now().replace(microsecond=0) - dt.timedelta(days=200)


def write_sheet(folder, day):
    steps = [
        {"reference": f"{x} ppm", "reading": f"{x * 1.002:g} ppm"} for x in range(0, 1001, 100)
    ]
    table = {"procedure": "linearity", "analyser": "A0", "component": "NO", "step": steps}
    path = folder / f"{day}.toml"
    path.write_text(tomli_w.dumps(table | {"date": FIRST_DAY + dt.timedelta(day)}), "utf-8")
    return path


def fill(place, folder, analysers):
    """A0's results are checked and stored as a user's are.

    After each, every other analyser gets a copy with a sheet, an outcome and audit entries of its
    own. A0's rows are therefore scattered through the file, as they would after years of use.
    """
    analyser_type = {
        "name": "T",
        "maker": "Maker",
        "principle": "FTIR",
        "channel": [{"component": "NO", "ranges": ["1000 ppm"]}],
        "analyser": [{"id": f"A{n}", "serial": str(n)} for n in range(analysers)],
    }
    spanzero.add_type(analyser_type, db=place)
    register = Register(place)
    for day in range(RESULTS_EACH):
        number = spanzero.check(write_sheet(folder, day), db=place).number
        with register.database.writing() as session:
            row = session.get(ResultRow, number)
            values = row.model_dump(exclude={"id"})
            sheet, outcome = read_file(session, row.sheet), read_file(session, row.outcome)
            copies = []
            for other in range(1, analysers):
                own_sheet = added(session, sheet + b"# %d" % other)
                own = {
                    "analyser_id": row.analyser_id + other,
                    "analyser_then": row.analyser_then.replace('"A0"', f'"A{other}"'),
                    "fingerprint": own_sheet,
                    "measurement": own_sheet,
                    "sheet": own_sheet,
                    "outcome": added(session, outcome + b" " * other),
                }
                copies.append(ResultRow(**values | own))
            session.flush()
            session.add_all(copies)


def added(session, content):
    digest = sha256(content).hexdigest()
    session.add(EvidenceRow(sha256=digest, deflated=zlib.compress(content, 3)))
    return digest


def seconds(work, *arguments, **options):
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


def compare(name, turns):
    small, large = map(median, zip(*turns, strict=True))
    print(f"| {name} | {1000 * small:.1f} ms | {1000 * large:.1f} ms | {large / small:.2f} | ≤ 2 |")


def main():
    with TemporaryDirectory() as name:
        folder = Path(name)
        places = sys.argv[1:] or [folder / "small.db", folder / "large.db"]
        for place, analysers in zip(places, (1, ANALYSERS), strict=True):
            fill(place, folder, analysers)
        sheets = [write_sheet(folder, RESULTS_EACH + turn) for turn in range(TURNS)]
        print(f"| | {RESULTS_EACH} results | {ANALYSERS * RESULTS_EACH:,} | Ratio | Target |")
        print("|---|---|---|---|---|")
        compare(
            "One analyser's `status`",
            [[seconds(spanzero.status, "A0", db=place) for place in places] for _ in range(TURNS)],
        )
        compare(
            "Evaluating and storing a result",
            [[seconds(spanzero.check, sheet, db=place) for place in places] for sheet in sheets],
        )
        began = time.perf_counter()
        if faults := spanzero.verify(db=places[1]).faults:
            raise RuntimeError(faults[0])
        print(f"\nThe large register verifies in {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
