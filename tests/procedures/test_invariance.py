"""Units, the origin of time and the order of steps change neither verdict nor figures."""

import tempfile
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sheets import evaluated, held, spike, window

UNITS = {"ppm": 1, "%": 10_000, "mmol/mol": 1000, "ppb": Decimal("0.001"), "µmol/mol": 1}
QUANTITIES = ("full_scale", "reference", "CO2", "H2O")
MOMENTS = ("from", "to", "switch", "test_end")


# Each run is on its limit at a severity of 100, passes below it and fails above it.
def linearity(severity):
    levels = range(0, 1000, 100)
    steps = [{"reference": level, **window(i)} for i, level in enumerate(levels)]
    return held([level * (1 + severity / 1e4) for level in levels]), {"step": steps}


def accuracy(severity):
    steps = [{"reference": level, **window(i)} for i, level in enumerate((0, 800))]
    return held([0.03 * severity, 801]), {"step": steps}


def repeatability(severity):
    repeats = [800 + 0.06 * severity * sign for sign in (1, -1, 1, -1, 0, 0, 0, 0, 0, 0)]
    steps = [window(2 * i + 1) for i in range(10)]
    return held([level for repeat in repeats for level in (0, repeat)]), {"step": steps}


def noise(severity):
    times, values = held([0, 800])
    spike(values, 60, 0.2 * severity)
    steps = [{"gas": gas, **window(i)} for i, gas in enumerate(("zero", "span"))]
    return (times, values), {"step": steps}


def drift(severity):
    order = [(gas, when) for when in ("before", "after") for gas in ("zero", "span")]
    steps = [{"gas": gas, "when": when, **window(i)} for i, (gas, when) in enumerate(order)]
    return held([0, 800, 1, 800 + severity / 10]), {"step": steps, "test_end": 85}


def response(severity):
    times = np.arange(400) / 5
    values = np.interp(times, [12, 14, 52, 52 + severity / 32], [20, 820, 820, 20])
    steps = [{"from": start, "switch": start + 10, "to": start + 40} for start in (0, 40)]
    return (times, values), {"step": steps, "resolution": "0.001 ppm"}


def interference(severity):
    steps = [
        {"gas": "span", "reference": 500, **window(0)},
        {"gas": "interferent", "contains": {"CO2": 160_000}, **window(1)},
        {"gas": "interferent", "contains": {"H2O": 140_000}, **window(2)},
    ]
    keys = {"step": steps, "expected": {"CO2": 120_000, "H2O": 140_000}}
    return held([500, 4, severity / 10 - 3]), keys


def evaluate(run, severity, *, typed="ppm", logged="ppm", origin=0, order=None):
    (times, values), keys = run(severity)
    dated = isinstance(origin, datetime)

    def stamp(seconds):
        if dated:
            return (origin + timedelta(seconds=float(seconds))).isoformat(" ", "milliseconds")
        return f"{origin + seconds:.3f}"

    def written(name, value):
        if isinstance(value, dict):
            return {key: written(key, entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [written(name, entry) for entry in value]
        if name in QUANTITIES:
            return f"{Decimal(value) / UNITS[typed]:f} {typed}"
        return stamp(value) if dated and name in MOMENTS else value

    if order:
        order.shuffle(keys["step"])
    scaled = values / float(UNITS[logged])
    rows = [f"{stamp(t)},{value:.14g}" for t, value in zip(times, scaled, strict=True)]
    text = "\n".join([f"Time{'' if dated else ' [s]'},NO [{logged}]", *rows, ""])
    with tempfile.TemporaryDirectory() as folder:
        table = written("", keys | {"full_scale": 1000})
        return evaluated(Path(folder), run.__name__, text=text, **table)


def assert_unchanged(run, severity, **changes):
    plain, changed = evaluate(run, severity), evaluate(run, severity, **changes)
    passes = severity < 100 if run in (drift, interference) else severity <= 100
    assert plain.verdict == changed.verdict == ("pass" if passes else "fail")
    figures = [{name: f.value for name, f in r.figures.items()} for r in (plain, changed)]
    assert figures[1] == pytest.approx(figures[0], abs=1e-8)


each_run = pytest.mark.parametrize(
    "run", [linearity, accuracy, repeatability, noise, drift, response, interference]
)
few = settings(max_examples=8)
severities = st.just(100) | st.integers(90, 110)
units = st.sampled_from(list(UNITS))
midnight = st.integers(1, 80).map(lambda s: datetime(2025, 1, 1) - timedelta(seconds=s))
origins = (
    st.integers(-(10**7), 10**8).map(lambda ms: ms / 1000)
    | st.integers(0, 10**9).map(lambda s: datetime(2001, 1, 1) + timedelta(seconds=s))
    | midnight
)


@each_run
@few
@given(severity=severities, typed=units, logged=units)
def test_units(run, severity, typed, logged):
    assert_unchanged(run, severity, typed=typed, logged=logged)


@each_run
@few
@given(severity=severities, origin=origins)
def test_origin_of_time(run, severity, origin):
    assert_unchanged(run, severity, origin=origin)


@each_run
@few
@given(severity=severities, order=st.randoms(use_true_random=False))
def test_order_of_steps(run, severity, order):
    assert_unchanged(run, severity, order=order)
