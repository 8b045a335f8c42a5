import numpy as np
import pytest

from procedures.rulebook import packaged
from procedures.rules.limit import Limit
from spanzero import InputError
from tests.messages import matching, refused
from tests.sheets import around, evaluated, has_finding, held, ppm, spike, verdict, window

UNKNOWN = "rules.unknown-name"
NOISE = [{"gas": "zero", **window(0)}, {"gas": "span", **window(1)}]


def own(folder, body="", name="cell-4"):
    text = f'name = "{name}"\nbased_on = "un-r49"\n{body}\n'
    (folder / "own.toml").write_text(text, encoding="utf-8")
    return "own.toml"


def interpreting(folder, **choices):
    lines = (f'{name} = "{choice}"' for name, choice in choices.items())
    return own(folder, "\n".join(["[interpretations]", *lines]))


def noise_limit(entry):
    return f"[limits.noise]\npeak_to_peak = [{{ {entry} }}]"


def noise(folder, height, **keys):
    times, values = held([0, 500])
    spike(values, 20, height)
    return evaluated(folder, "noise", trace=(times, values), step=NOISE, **keys)


@pytest.mark.parametrize(
    ("side", "accepted"),
    [("below", [0]), ("at_most", [0, 1]), ("at_least", [1, 2]), ("above", [2])],
)
def test_comparisons(side, accepted):
    limit = Limit.model_validate({side: 1.0})
    assert [value for value in (0, 1, 2, float("nan")) if limit.accepts(value)] == accepted


def test_every_legal_limit_cites_its_clause_and_edition():
    rules = packaged("un-r49")
    entries = [e for group in rules.limits.values() for named in group.values() for e in named]
    legal = [entry for entry in entries if entry.provenance != "ours"]
    assert legal
    assert all(e.clause and e.edition in rules.editions for e in legal)
    assert all(e.provenance != "laboratory" for e in legal)


def test_a_stricter_limit_is_labelled_as_the_laboratorys(tmp_path):
    rules = own(tmp_path, noise_limit('at_most = 1, unit = "% FS", provenance = "read"'))
    result = noise(tmp_path, 15, rules=rules)
    assert (result.rules, result.verdict, result.legal_verdict) == ("cell-4", "fail", "pass")
    assert [criterion.provenance for criterion in result.criteria] == ["laboratory"]
    assert result.limits["noise.peak_to_peak"].at_most == 1


def test_a_laxer_limit_earns_no_legal_pass(tmp_path):
    result = noise(tmp_path, 25, rules=own(tmp_path, noise_limit('at_most = 3, unit = "% FS"')))
    assert (result.verdict, result.standing) == ("pass", "fail")
    assert has_finding(result, "rules.legal-verdict-differs", ["un-r49", "fail"])


def test_a_limit_can_be_for_one_component(tmp_path):
    rules = own(tmp_path, noise_limit('when = { component = ["CO"] }, below = 1, unit = "% FS"'))
    assert noise(tmp_path, 15, rules=rules).verdict == "pass"
    assert noise(tmp_path, 15, rules=rules, component="CO").verdict == "fail"


def test_a_component_in_a_selector_is_not_silently_missed(tmp_path):
    rules = own(tmp_path, noise_limit('when = { component = ["NOX"] }, below = 1, unit = "% FS"'))
    try:
        outcome = noise(tmp_path, 15, rules=rules, component="NOX").verdict
    except InputError:
        outcome = "refused"
    assert outcome != "pass"


@pytest.mark.parametrize(
    "body",
    [
        '[limits.window]\ntrend = [{ at_most = 0.001, unit = "% FS" }]',
        '[limits.response]\nedge_gap = [{ value = 0.2, unit = "s" }]',
    ],
)
def test_a_retired_guard_is_accepted_and_has_no_effect(tmp_path, body):
    result = noise(tmp_path, 15, rules=own(tmp_path, body))
    assert result.verdict == "pass"
    assert result.limits == noise(tmp_path, 15).limits


def test_a_guard_is_a_setting(tmp_path):
    rules = own(tmp_path, '[limits.gas]\nspan = [{ at_least = 60, at_most = 100, unit = "% FS" }]')
    assert noise(tmp_path, 1, rules=rules).verdict == "invalid"


@pytest.mark.parametrize(
    ("choices", "limit"),
    [({"water_noise_band": "wide"}, 20), ({"water_noise_base": "span-reading"}, 5)],
)
def test_other_interpretations_of_water_noise(tmp_path, choices, limit):
    rules = interpreting(tmp_path, **choices)
    for height, passes in around(limit):
        assert noise(tmp_path, height, component="H2O", rules=rules).verdict == verdict(passes)


@pytest.mark.parametrize(("height", "would"), [(3, None), (7, "fail"), (15, "pass"), (25, None)])
def test_a_finding_says_when_another_interpretation_changes_the_verdict(tmp_path, height, would):
    details = noise(tmp_path, height, component="H2O").finding_details
    findings = matching(details, "rules.interpretation-decides")
    assert [one.cause.split()[-1] for one in findings] == ([f"{would}."] if would else [])


@pytest.mark.parametrize(("effect", "passes"), around(20, strict=True))
def test_interference_as_a_percentage_of_full_scale(tmp_path, effect, passes):
    steps = [
        {"gas": "span", "reference": "500 ppm", "reading": "500 ppm"},
        {"gas": "interferent", "contains": {"CO2": "12 %"}, "reading": ppm(effect)},
    ]
    rules = interpreting(tmp_path, interference_base="full-scale")
    result = evaluated(tmp_path, "interference", expected={"CO2": "12 %"}, step=steps, rules=rules)
    assert result.verdict == verdict(passes)


@pytest.mark.parametrize(("rise", "passes"), around(2.5))
def test_portable_water_analysers_held_to_the_water_clause(tmp_path, rise, passes):
    times = np.arange(400) / 10
    result = evaluated(
        tmp_path,
        "response",
        trace=(times, np.interp(times, [12, 12 + rise / 0.8], [20, 820])),
        resolution="0.001 ppm",
        step=[{"from": 0, "to": 40, "switch": 10}],
        component="H2O",
        portable=True,
        rules=interpreting(tmp_path, portable_water_rise="water"),
    )
    assert result.verdict == verdict(passes)


@pytest.mark.parametrize(
    ("body", "code", "mentions"),
    [
        (noise_limit('at_most = 1, unit = "ppm"'), "rules.wrong-unit", '"% FS"'),
        (noise_limit('at_least = 1, unit = "% FS"'), "rules.wrong-sides", "2 % FS"),
        (noise_limit('unit = "% FS"'), "rules.no-bound", ()),
        (noise_limit('at_most = 1, below = 1, unit = "% FS"'), "rules.two-bounds", ()),
        (noise_limit('at_most = nan, unit = "% FS"'), "value.wrong-type", ()),
        (noise_limit('when = { gas = ["NO"] }, at_most = 1, unit = "% FS"'), UNKNOWN, '"gas"'),
        ('[limits.noize]\nperiod = [{ at_least = 1, unit = "s" }]', UNKNOWN, '"noise"'),
        ('[limits.noise]\nperiode = [{ at_least = 1, unit = "s" }]', UNKNOWN, '"period"'),
        ('[interpretations]\nwater_noise_band = "wider"', UNKNOWN, '"wide"'),
    ],
)
def test_mistakes_in_a_rule_file(tmp_path, body, code, mentions):
    with refused(code, file="own.toml", mentions=mentions):
        noise(tmp_path, 1, rules=own(tmp_path, body))


def test_interpretations_can_still_be_given_as_readings(tmp_path):
    rules = own(tmp_path, '[readings]\nwater_noise_band = "wide"')
    assert noise(tmp_path, 15, component="H2O", rules=rules).verdict == "pass"


def test_a_laboratory_cannot_take_the_legal_name(tmp_path):
    with refused("rules.reserved-name", key="name"):
        noise(tmp_path, 1, rules=own(tmp_path, name="UN-R49"))


def test_an_unknown_rule_set_is_refused(tmp_path):
    with refused("rules.unknown"):
        noise(tmp_path, 1, rules="un-r50")


def test_an_unlisted_technology_is_a_finding(tmp_path):
    result = noise(tmp_path, 1, component="H2O", technology="NDIR")
    assert result.verdict == "pass"
    assert has_finding(result, "technology.not-listed", "A.9.6")
    assert not has_finding(noise(tmp_path, 1, component="H2O"), "technology.not-listed")
