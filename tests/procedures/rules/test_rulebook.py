"""A rule set is validated against the procedures when it is loaded."""

import json
import sys
from pathlib import Path

import pytest

import procedures.checks.analyser
from procedures import catalogue
from procedures.rulebook import (
    VALIDATED,
    packaged,
    packaged_names,
    regulation_rules,
    stored_rules,
    validation_record,
)
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.subject import Subject
from tests.messages import refused

RULES = Path(catalogue.__file__).parent / "rules"


def changed(name, old, new):
    text = (RULES / "regulations" / f"{name}.toml").read_text(encoding="utf-8")
    assert old in text
    return regulation_rules(text.replace(old, new, 1).encode(), "rules.toml")


@pytest.mark.parametrize(
    ("old", "new", "code", "key"),
    [
        ('quench = "scaled"', 'quench = "scald"', "rules.unknown-method", "methods.quench"),
        ('water = "goff"', 'water = "gof"', "rules.unknown-method", "methods.water"),
        ('quench = "scaled"', "", "rules.missing-method", "methods.quench"),
        ('quench = "scaled"', 'qench = "scaled"', "rules.unknown-name", "methods"),
        ("\nmean_time =", "\nmean_tme =", "rules.missing-limit", "limits.response.mean_time"),
        # An optional limit or a guard that is misspelt would otherwise be dropped unseen.
        ("\nscaled_by =", "\nscale_by =", "rules.unknown-limit", "limits.interference.scale_by"),
        ("\nconverted =", "\nmode =", "rules.unknown-limit", "limits.converter.mode"),
        ("[limits.leak]", "[limits.leek]", "rules.unknown-name", "methods"),
        (
            "[limits.converter]",
            "[limits.convertor]",
            "rules.unknown-limit",
            "limits.convertor.closing",
        ),
        ('noise = "rms"', 'noise = "peak-to-peak"', "rules.missing-limit", "limits.noise.period"),
        ('unit = "% of peak"', 'unit = "% FS"', "rules.wrong-unit", "limits.noise.rms"),
        ('["H2O"]', '["H20"]', "rules.unknown-name", "limits.gas.zero_purity.when.component"),
        (
            "{ portable =",
            "{ portble =",
            "rules.unknown-name",
            "limits.linearity.intercept_term.when",
        ),
        (
            'edition = "cfr"',
            'edition = "cfg"',
            "rules.unknown-name",
            "limits.window.length.edition",
        ),
        ("{ kelvin =", "{ kelvn =", "rules.unknown-name", "interpretations.temperature_scale"),
        (
            "[interpretations.temperature_scale]",
            "[interpretations.scale]",
            "rules.missing-interpretation",
            "interpretations.temperature_scale",
        ),
        ("\nquench = [", "\nqench = [", "rules.unknown-name", "schedule"),
        ('"drift-correction"', '"drift"', "rules.unknown-name", "calculations"),
    ],
)
def test_a_mistake_is_refused_when_the_rule_set_is_loaded(old, new, code, key):
    with refused(code, file="rules.toml", key=key):
        changed("40cfr1065", old, new)


def test_the_packaged_rule_sets_pass_validation_and_are_recorded():
    assert VALIDATED.read_text(encoding="utf-8") == validation_record(), "Run `make reference`."


def test_each_procedure_is_found_by_its_own_name():
    for procedure in catalogue.all_procedures():
        assert catalogue.procedure_named(procedure.name) is procedure


def test_the_nearest_method_is_suggested():
    with refused("rules.unknown-method", mentions='"scaled"'):
        changed("40cfr1065", 'quench = "scaled"', 'quench = "scald"')


@pytest.mark.parametrize("name", packaged_names())
def test_no_regulation_repeats_a_guard(name):
    guards = (RULES / "guards.toml").read_text(encoding="utf-8").splitlines()
    own = (RULES / "regulations" / f"{name}.toml").read_text(encoding="utf-8").splitlines()
    assert [line for line in own if '"ours"' in line and line in guards] == []


def test_a_rule_set_gets_only_the_guards_of_its_own_checks():
    rules = packaged("40cfr1065")
    assert rules.entries("window.gap")[0].provenance == "ours"
    assert rules.entries("converter.plausible")
    assert not rules.defines("cutter")


def test_a_regulations_own_entry_takes_the_place_of_a_guard():
    assert [entry.provenance for entry in packaged("40cfr1065").entries("window.rate")] == ["ours"]
    assert "ours" not in [entry.provenance for entry in packaged("un-r49").entries("window.rate")]


def test_a_stored_rule_set_without_methods_is_evaluated_by_those_of_its_regulation():
    stored = json.loads(packaged("un-r49").model_dump_json())
    stored |= {"methods": {}, "readings": stored.pop("interpretations")}
    assert stored_rules(json.dumps(stored).encode()) == packaged("un-r49")


def test_a_stored_rule_set_with_an_unknown_method_is_refused():
    stored = json.loads(packaged("40cfr1065").model_dump_json())
    stored["methods"]["quench"] = "scald"
    with refused("rules.unknown-method", key="methods.quench"):
        stored_rules(json.dumps(stored).encode())


def test_a_procedure_cannot_use_what_it_has_not_declared():
    declared = Requirements(limits={"linearity.slope": "1"})
    limits = LimitSet(packaged("un-r49"), Subject(), "linearity", declared)
    assert limits["linearity.slope"].at_most == 1.01
    with pytest.raises(LookupError):
        limits.find("linearity.r2")
    with pytest.raises(LookupError):
        limits.interpretation("interference_base")


def test_each_method_states_its_clause_and_its_criteria():
    for procedure in [*catalogue.all_procedures(), *catalogue.all_calculations().values()]:
        for method in procedure.methods.values():
            assert len(method.evaluate.__doc__ or "") > 80, procedure.name


def test_a_helper_module_beside_the_procedures_is_ignored(tmp_path, monkeypatch):
    before = [procedure.name for procedure in catalogue.all_procedures()]
    (tmp_path / "zz_helper.py").write_text("FACTOR = 2\n", encoding="utf-8")
    package = procedures.checks.analyser
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
    monkeypatch.setattr(catalogue, "_checks_of", catalogue._checks_of.__wrapped__)
    assert [procedure.name for procedure in catalogue.all_procedures()] == before
    assert sys.modules.pop("procedures.checks.analyser.zz_helper")
    with refused("procedure.unknown"):
        catalogue.procedure_named("zz-helper")
