"""A run folder written by Spanzero 0.1.0 can still be resumed.

run-0.1 is a noise check on a simulated bench, stopped during its second step. Its N2O channel was
left out for lack of a gas, and its bench file has the key `patience`. Only the two absolute paths
in run.json were edited. Do not write this folder again with a later release.
"""

import shutil
from pathlib import Path

import pytest

import spanzero
from procedures.guided.journal import JOURNAL, LOG
from procedures.guided.operator import Unattended
from spanzero.app.running import reopen_run
from tests.laboratory import type_table
from tests.sheets import figure

RELEASED = Path(__file__).parent / "run-0.1"


def test_an_interrupted_run_of_release_0_1_resumes_and_finishes(tmp_path, own_register):
    channels = [{"component": gas, "ranges": ["1000 ppm"]} for gas in ("NO", "N2O")]
    analyser = {"id": "A1", "serial": "1", "simulated": True}
    spanzero.add_type(type_table(channel=channels, analyser=[analyser]))
    folder = shutil.copytree(RELEASED, tmp_path / "run")

    run = reopen_run(folder, db=own_register)
    assert [stage.number for stage in run.remaining] == [2]
    assert run.bench_file.analyser.sample_timeout == 20
    [checked] = run.carry_out(Unattended())

    # These are the figures that 0.1.0 gives when it resumes the same folder.
    result = checked.result
    assert result.verdict == "pass"
    assert [point.reading for point in result.points] == pytest.approx([0.290481, 901.480852])
    assert figure(result, "peak_to_peak") == pytest.approx(0.0987)
    assert [entry.verdict for entry in spanzero.history("A1")] == ["pass"]
    for name in (LOG, JOURNAL):
        assert (folder / name).read_bytes().startswith((RELEASED / name).read_bytes())
    request = reopen_run(folder, db=own_register).request
    assert request.is_done
    assert len(request.plan.left_out) == 1 and request.plan.left_out_details == []
