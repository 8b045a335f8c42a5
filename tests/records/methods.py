"""Simulated changes of the evaluation method, and results that an earlier version stored."""

import datetime as dt
from contextlib import contextmanager

import pytest

from calib.errors import InputError
from calib.messages import invalid
from procedures.pipeline import evaluate
from procedures.rulebook import packaged
from records.releases import EARLIER_RELEASES, legal_digest
from spanzero.app import checking, outcome_cache, stored_runs

OLD = "Spanzero 0.1.0"


def change_method(monkeypatch, change):
    """From now on, `change` is applied to each result. Returns the list of evaluated procedures."""
    evaluated = []

    def changed(sheet, files, rules):
        result = evaluate(sheet, files, rules)
        evaluated.append(result.procedure)
        return change(result)

    for module in (checking, stored_runs):
        monkeypatch.setattr(module, "evaluate", changed)
    monkeypatch.setattr(outcome_cache, "_source_digest", lambda: "the changed code")
    return evaluated


@contextmanager
def stored_by(software):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking, "SOFTWARE", software)
        yield


def with_present_limits(monkeypatch):
    """The earlier release is taken to have had the limits that the tests store with its results."""
    digest = legal_digest(packaged("un-r49").model_dump_json().encode())
    monkeypatch.setitem(EARLIER_RELEASES, OLD, {"un-r49": digest})


def refusing(procedure):
    finding = invalid("The signal is clipped.", "Add an offset.", code="test.clipped")

    def change(result):
        if result.procedure != procedure:
            return result
        refused = dict.fromkeys(("verdict", "legal_verdict"), "invalid")
        refused |= dict.fromkeys(("findings", "unmet"), (str(finding),))
        criteria = tuple(one.model_copy(update={"verdict": "invalid"}) for one in result.criteria)
        return result.model_copy(
            update=refused | {"finding_details": (finding,), "criteria": criteria}
        )

    return change


def unusable(_):
    raise InputError("A zero step is required.", "Add the step.", code="test.no-zero")


def passing(result):
    criteria = tuple(one.model_copy(update={"verdict": "pass"}) for one in result.criteria)
    passed = {"verdict": "pass", "legal_verdict": "pass", "criteria": criteria}
    return later_windows(result.model_copy(update=passed))


def later_windows(result):
    """Other samples, which give other figures and a later time."""
    later = dt.timedelta(minutes=2)
    points = tuple(
        one.model_copy(update={"samples": one.samples + 1}) if one.samples else one
        for one in result.points
    )
    figures = {
        name: figure.model_copy(update={"value": figure.value * 1.0001})
        for name, figure in result.figures.items()
    }
    changes = {"points": points, "figures": figures}
    if result.started != result.ended:
        changes |= {"started": result.started + later, "ended": result.ended + later}
    return result.model_copy(update=changes)
