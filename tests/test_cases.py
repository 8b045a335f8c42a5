import json
from pathlib import Path

import pytest

from spanzero.cli.main import run

CASES = Path(__file__).parents[2] / "shared" / "cases"
VERDICTS = {0: "pass", 1: "fail", 3: "invalid"}


def cases():
    listings = [
        CASES / folder / "expected.json" for folder in ("analyser", "emissions", "files", "real")
    ]
    found = [
        pytest.param(path.parent.name, case, id=f"{path.parent.name}/{case['file']}")
        for path in listings
        if path.is_file()
        for case in json.loads(path.read_text(encoding="utf-8"))
    ]
    # One stand-in lets the fixture say that the folder is absent.
    return found or [pytest.param("", None, id="absent")]


@pytest.mark.parametrize(("folder", "case"), cases())
def test_case(shared, capsys, tmp_path, folder, case):
    status = run([case["command"], str(shared / "cases" / folder / case["file"]), "--json"])
    out, err = capsys.readouterr()
    assert status == case["status"], err or out
    assert "Traceback" not in err
    assert not list(tmp_path.iterdir()), "a sheet without an analyser writes nothing"
    if status == 2:
        assert case["mentions"].lower() in " ".join(err.lower().split())
        return
    result = json.loads(out, parse_constant=pytest.fail)
    if case["command"] == "check":
        assert result["verdict"] == VERDICTS[status]
        assert all({"name", "verdict", "clause"} <= set(c) for c in result["criteria"])
    for name in {"rows", "duration"} & case.keys():
        assert result[name] == pytest.approx(case[name][0], abs=case[name][1]), name
    for wanted in case.get("channels", ()):
        [channel] = [c for c in result["channels"] if c["name"] == wanted["name"]]
        mean, tolerance = wanted["mean"]
        assert {key: channel[key] for key in wanted} == wanted | {
            "mean": pytest.approx(mean, abs=tolerance)
        }
    if status == 3 or case.get("finding"):
        assert result["findings"]
    for name, (value, tolerance) in case.get("figures", {}).items():
        assert result["figures"][name]["value"] == pytest.approx(value, abs=tolerance), name
