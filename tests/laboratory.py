"""A small laboratory for the register's tests: one type, and typed sheets with known figures."""

import datetime as dt
from itertools import count

import tomli_w
from pypdf import PdfReader

import spanzero

TODAY = dt.date.today()


def days_ago(days, hour=10):
    return dt.datetime.combine(TODAY - dt.timedelta(days), dt.time(hour))


def type_table(**changes):
    table = {
        "name": "T1",
        "maker": "Maker",
        "principle": "FTIR",
        "calibration_interval": "12 months",
        "zero_span_interval": "1 h",
        "ambient": {"temperature": ["5 °C", "35 °C"]},
        "declared": {
            "accuracy": "1 % of reading or 0.2 % FS",
            "noise": "0.5 % FS",
            "repeatability": "0.5 % FS",
            "zero_drift": "0.3 % FS",
            "span_drift": "0.5 % FS",
            "drift_interval": "1 h",
            "linearity": "Table 7",
            "interference": "1 % of reading",
        },
        "fuel": [{"name": "diesel-B7", "evaluation_method": "D1"}],
        "channel": [{"component": "NO", "ranges": ["1000 ppm"]}],
        "analyser": [{"id": "A1", "serial": "001"}],
    }
    return {key: value for key, value in (table | changes).items() if value is not None}


def linearity(slope=1.002, top=1000, levels=11):
    references = [top * n / (levels - 1) for n in range(levels)]
    steps = [{"reference": f"{x:g} ppm", "reading": f"{x * slope:g} ppm"} for x in references]
    return {"procedure": "linearity", "step": steps}


def drift_step(gas, when, at, ppm):
    return {"gas": gas, "when": when, "at": at, "reading": f"{ppm} ppm"}


SHEETS = {
    "installation": {"path_temperature": "180 C", "path_materials": ["PTFE"], "dryer": "none"},
    "resolution": {"nominal": "0.5 cm-1"},
    "linearity": linearity(),
    "accuracy": {"step": [{"reference": "796 ppm", "reading": "800 ppm"}]},  # 0.5 % of reading
    "repeatability": {"step": [{"reading": f"{800 + n % 2} ppm"} for n in range(10)]},
    "noise": {  # 2 ppm from peak to peak, so 0.2 % FS
        "log": "log.csv",
        "step": [{"gas": "zero", "from": 0, "to": 20}, {"gas": "span", "from": 40, "to": 60}],
    },
    "drift": {  # 0.1 and 0.2 % FS in an hour
        "test_end": 3000,
        "step": [
            drift_step("zero", "before", 0, 0),
            drift_step("span", "before", 60, 800),
            drift_step("zero", "after", 3600, 1),
            drift_step("span", "after", 3660, 802),
        ],
    },
    "response": {"log": "log.csv", "step": [{"from": 10, "switch": 20, "to": 60}]},
    "interference": {  # 2 + 3 ppm, so 0.625 % of the span reading
        "fuels": ["diesel-B7"],
        "expected": {"CO2": "12 %", "H2O": "14 %"},
        "compensation_active": True,
        "new_background": True,
        "evaluation_method": "D1",
        "step": [
            {"gas": "span", "reference": "800 ppm", "reading": "800 ppm"},
            {"gas": "interferent", "contains": {"CO2": "12 %"}, "reading": "2 ppm"},
            {"gas": "interferent", "contains": {"H2O": "14 %"}, "reading": "3 ppm"},
        ],
    },
}


class Laboratory:
    def __init__(self, folder, **changes):
        self.folder, self._names = folder, count()
        spanzero.add_type(type_table(**changes))
        rows = (f"{n / 10},{min(800, max(0, 40 * (n - 220))) + 2 * (n % 2)}" for n in range(600))
        (folder / "log.csv").write_text("\n".join(["t (s),NO (ppm)", *rows, ""]), encoding="utf-8")

    def sheet(self, procedure, **keys):
        table = {"procedure": procedure, "analyser": "A1", "component": "NO", "date": days_ago(10)}
        table = {k: v for k, v in (table | SHEETS[procedure] | keys).items() if v is not None}
        path = self.folder / f"sheet-{next(self._names)}.toml"
        path.write_text(tomli_w.dumps(table), encoding="utf-8")
        return path

    def store(self, procedure, **keys):
        return spanzero.check(self.sheet(procedure, **keys))

    def store_linearity(self, when, slope=1.002, **keys):
        return self.store("linearity", date=when, **{"step": linearity(slope)["step"], **keys})

    def examine(self, without=()):
        return {name: self.store(name).number for name in SHEETS if name not in without}

    def status(self, check, **options):
        return next(s for s in spanzero.status("A1", **options) if s.required_check.check == check)

    standing = status


def codes(messages):
    return [message.code for message in messages]


def pages_of(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]
