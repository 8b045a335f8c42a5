"""Writing sheets and logs for tests, and evaluating them."""

import numpy as np
import tomli_w

import spanzero
from tests.messages import matching

CHANNEL = {"component": "NO", "technology": "FTIR", "full_scale": "1000 ppm"}
DITHER = np.array([0, 2, -2, 1, -1]) / 1000  # ppm


def ppm(value):
    return f"{value:.12g} ppm"


def log_text(times, values, heading="NO [ppm]"):
    rows = (f"{t:.6f},{v:.12g}" for t, v in zip(times, values, strict=True))
    return "\n".join([f"Time [s],{heading}", *rows]) + "\n"


def held(levels, seconds=40, rate=1, *, dither=True):
    """Times and values of levels that follow one another at once.

    The dither shows that the channel is live. It adds nothing to the mean of any five samples.
    """
    values = np.repeat(np.array(levels, dtype=float), seconds * rate)
    if dither:
        values += np.resize(DITHER, len(values))
    return np.arange(len(values)) / rate, values


def spike(values, row, height):
    """Give a level of `held` this peak-to-peak value."""
    values[row] += DITHER.min() - DITHER[row % len(DITHER)] + height


def lagged(levels, seconds=60, rate=1, *, tau=0.8, sd=0.2, digit=0.01, seed=1):
    """Times and values of an analyser with one lag of `tau` s, white noise and a last digit."""
    times = np.arange(round(len(levels) * seconds * rate)) / rate
    values = levels[0] + np.random.default_rng(seed).normal(0, sd, len(times))
    for n, change in enumerate(np.diff(levels), 1):
        values -= change * np.expm1(-np.maximum(times - n * seconds, 0) / tau)
    return times, np.round(values / digit) * digit + 0.0


def window(index, seconds=40, length=30):
    """The end of one of the levels of `held`."""
    end = (index + 1) * seconds
    return {"from": end - length, "to": end}


def typed(references, readings):
    pairs = zip(references, readings, strict=True)
    return [{"reference": ppm(x), "reading": ppm(y)} for x, y in pairs]


def write_sheet(folder, procedure, *, trace=None, text=None, **keys):
    """A sheet of an NO channel, unless `keys` say otherwise. A key of None is left out."""
    table = {"procedure": procedure, **CHANNEL, **keys}
    if trace is not None:
        text = log_text(*trace, f"{table['component']} [ppm]")
    if text is not None:
        (folder / "run.csv").write_text(text, encoding="utf-8")
        table["log"] = "run.csv"
    path = folder / "run.toml"
    given = {key: value for key, value in table.items() if value is not None}
    path.write_text(tomli_w.dumps(given), encoding="utf-8")
    return path


def evaluated(folder, procedure, **keys):
    return spanzero.check(write_sheet(folder, procedure, **keys)).result


def failed(result):
    return {criterion.name for criterion in result.criteria if criterion.verdict == "fail"}


def figure(result, name):
    return result.figures[name].value


def has_finding(result, code, mentions=(), **place):
    """`mentions` are names or numbers that its sentence must give."""
    return bool(_findings(result, code, mentions, place))


def invalid_for(result, code, mentions=(), **place):
    """Whether the run is invalid, and this finding is one of the reasons."""
    found = _findings(result, code, mentions, place)
    return result.verdict == "invalid" and any(finding.invalidates for finding in found)


def _findings(result, code, mentions, place):
    facts = [mentions] if isinstance(mentions, str) else mentions
    found = matching(result.finding_details, code, **place)
    return [finding for finding in found if all(fact in str(finding) for fact in facts)]


def around(bound, *, strict=False, by=1e-6):
    """Values just inside, on and just outside an upper bound, each with whether it passes."""
    return [(bound * (1 - by), True), (bound, not strict), (bound * (1 + by), False)]


def verdict(passes, otherwise="fail"):
    return "pass" if passes else otherwise
