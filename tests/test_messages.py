import ast
import pickle
import re
from pathlib import Path

import pytest

from calib.errors import InputError, located
from calib.messages import Place, invalid
from tools.codes import all_codes, source_trees, subclasses_of

# These pass on the code of the messages that they are given, or build one themselves.
WITH_THEIR_OWN_CONSTRUCTOR = {"Refused"}


def calls_of(names):
    for path, tree in source_trees().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in names:
                yield f"{path}:{node.lineno}", node


def test_each_error_and_finding_has_a_code_and_a_remedy():
    makers = (subclasses_of("SpanzeroError") - WITH_THEIR_OWN_CONSTRUCTOR) | {"invalid", "remark"}
    calls = list(calls_of(makers))
    assert len(calls) > 500
    incomplete = [
        place
        for place, call in calls
        if len(call.args) != 2 or "code" not in [keyword.arg for keyword in call.keywords]
    ]
    assert incomplete == []


def test_codes_have_one_form():
    form = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*\.[a-z0-9]+(-[a-z0-9]+)*")
    assert [code for code in all_codes() if not form.fullmatch(code)] == []


def test_a_code_is_never_withdrawn_or_added_unnoticed():
    """Programs rely on the codes. Add a new one to the list, and never remove one."""
    listed = (Path(__file__).parent / "codes.txt").read_text(encoding="utf-8").split()
    assert list(all_codes()) == listed


def test_a_code_either_invalidates_a_run_or_does_not():
    def effects(sites):
        return {
            site.maker == "remark"
            for site in sites
            if site.maker in ("remark", "invalid", "require")
        }

    assert [code for code, sites in all_codes().items() if len(effects(sites)) > 1] == []


def test_each_code_that_a_test_names_exists():
    """Or else an assertion that a finding is absent could never fail."""
    helpers, named = {"has_finding": 1, "invalid_for": 1, "matching": 1, "refused": 0}, set()
    for path in Path(__file__).parent.rglob("test_*.py"):
        for call in ast.walk(ast.parse(path.read_bytes())):
            if (
                isinstance(call, ast.Call)
                and (index := helpers.get(ast.unparse(call.func))) is not None
            ):
                named |= {
                    arg.value for arg in call.args[index:][:1] if isinstance(arg, ast.Constant)
                }
    assert len(named) > 100
    assert named - set(all_codes()) - {"device", "input"} == set()


@pytest.mark.parametrize(
    ("place", "text"),
    [
        (Place("run.toml", step=4, key="to"), "run.toml, step 4, to"),
        (Place("run.toml", key="test.2.phase.1.volume"), "run.toml, test 2, phase 1, volume"),
        (Place("own.toml", key="limits.noise.period"), "own.toml, limits.noise.period"),
        (Place("a.csv", line=7, within=Place("run.toml")), "run.toml: a.csv, line 7"),
    ],
)
def test_a_place_as_text(place, text):
    assert str(place) == text


def test_each_caller_adds_what_it_knows_of_the_place():
    with pytest.raises(InputError) as raised, located("run.toml"), located(step=3, key="from"):
        raise InputError("Cause.", "Remedy.", code="a.b", key="to")
    assert raised.value.place == Place("run.toml", step=3, key="to")
    assert str(raised.value) == "run.toml, step 3, to: Cause. Remedy."


def test_an_error_in_a_log_keeps_its_own_file():
    with pytest.raises(InputError) as raised, located("run.toml", key="log"):
        raise InputError("Cause.", "Remedy.", code="a.b", file="a.csv", line=7)
    assert (raised.value.place.file, raised.value.place.line) == ("a.csv", 7)
    assert raised.value.place.outermost == Place("run.toml", key="log")


def test_an_error_can_be_made_from_one_sentence_and_sent_to_another_process():
    assert str(InputError("It is wrong.")) == "It is wrong."
    error = InputError("Cause.", "Remedy.", code="a.b", step=2)
    copy = pickle.loads(pickle.dumps(error))
    assert (copy.messages, str(copy)) == (error.messages, str(error))


def test_a_finding_starts_with_its_step():
    assert (
        str(invalid("Cause.", "Remedy.", code="a.b", step=2, key="to")) == "Step 2: Cause. Remedy."
    )
