"""The order of gases and the windows of each procedure, as a careful operator would set them."""

from .scenario import PERCENT, US_RULES, Fill, Scenario, Step

WINDOW = 30


def amount(species: str, ppm: float) -> str:
    return f"{ppm / PERCENT:.8g} %" if species in ("CO2", "H2O") else f"{ppm:.8g} ppm"


def lay_out(s: Scenario) -> None:
    """Give the scenario its fills and steps, unless it has them."""
    if not s.fills:
        _LAYOUTS[s.procedure](s)


def _flow(s: Scenario, seconds: int, level: float) -> Fill:
    s.fills.append(Fill(s.now, s.now + seconds, level))
    return s.fills[-1]


def _read(s: Scenario, level: float, wait: tuple[int, int] | None = None, **keys: str) -> Fill:
    start = s.now + s.seconds(*(wait or s.wait))
    fill = _flow(s, start - s.now + WINDOW + s.seconds(*s.linger), level)
    s.steps.append(Step(start, start + WINDOW, fill, keys))
    return fill


def _points(s: Scenario) -> None:
    _flow(s, s.seconds(10, 30), 0.0)
    for level in s.levels:
        if s.purges and s.fills[-1].level and level:
            _flow(s, s.seconds(60, 90), 0.0)
        _read(s, level, reference=amount(s.component, level))


def _linearity(s: Scenario) -> None:
    if not s.levels:
        rising = [s.span * tenth / 10 for tenth in range(11)]
        shuffled = [float(level) for level in s.rng.permutation(rising)]
        s.levels = s.pick(rising, rising[::-1], [0.0, *rising[:0:-1]], shuffled)
    _points(s)


def _accuracy(s: Scenario) -> None:
    if not s.levels:
        shares = s.pick((0, 0.1, 0.25, 0.5, 0.75, 1), (0, 0.2, 0.4, 0.6, 0.8, 1), (0, 0.5, 1))
        s.levels = [share * s.span for share in shares]
    _points(s)


def _repeatability(s: Scenario) -> None:
    keys = {"reference": amount(s.component, s.span)}
    if s.rules != US_RULES and s.chance(0.5):
        keys = {}
    for _ in range(10):
        _flow(s, s.seconds(30, 45), 0.0)
        _read(s, s.span, None, **keys).error = s.scatter * float(s.rng.normal())
    _flow(s, s.seconds(10, 30), 0.0)


def _noise(s: Scenario) -> None:
    _read(s, 0.0, gas="zero")
    _read(s, s.span, gas="span")
    if s.chance(0.5):
        _flow(s, s.seconds(20, 40), 0.0)


def _drift(s: Scenario) -> None:
    reference = amount(s.component, s.span)
    _flow(s, s.seconds(5, 15), s.between(0.0, 0.05) * s.full_scale)
    _read(s, 0.0, gas="zero", when="before")
    _read(s, s.span, gas="span", when="before", reference=reference)
    start, length = s.now, s.seconds(300, 1200)
    while s.now < start + length:
        _flow(s, s.seconds(4, 25), s.between(0.05, 0.7) * s.full_scale)
    s.test = s.sensor.drifts_during = (start, s.now)
    if s.chance(0.3):  # the test itself went to another file
        s.logger.paused = (start + 20, s.now - 20)
    _read(s, 0.0, s.wait_after_test, gas="zero", when="after")
    _read(s, s.span, s.wait_after_test, gas="span", when="after", reference=reference)


def _response(s: Scenario) -> None:
    up, down = [0.0, s.span], [s.span, 0.0]
    first, *levels = up if s.rises_only else s.pick(up, up, down, [*up, 0.0])
    _flow(s, s.seconds(25, 60), first)
    for level in levels:
        length = s.seconds(40, 60)
        fill = _flow(s, length + s.seconds(15, 120), level)
        s.steps.append(Step(fill.start - 10, fill.start + length, fill))


def _interference(s: Scenario) -> None:
    if s.component == "H2O" and s.chance(0.5):
        # Water needs no span step. Room air at the start shows that the channel responds.
        _flow(s, s.seconds(30, 60), s.between(0.8, 2.0) * PERCENT)
    else:
        _flow(s, s.seconds(15, 30), 0.0)
        _read(s, s.span, gas="span", reference=amount(s.component, s.span))
    if s.zero_step:
        _read(s, 0.0, gas="zero")
    else:
        _flow(s, s.seconds(40, 70), 0.0)
    for species, level in s.expected.items():
        _read(s, 0.0, gas="interferent").others = {species: level * s.pick(1.05, 1.15, 1.25)}
        if s.purges:
            _flow(s, s.seconds(30, 60), 0.0)


_LAYOUTS = {
    "linearity": _linearity,
    "accuracy": _accuracy,
    "repeatability": _repeatability,
    "noise": _noise,
    "drift": _drift,
    "response": _response,
    "interference": _interference,
}
PROCEDURES = tuple(_LAYOUTS)
