"""Spectral resolution: UN R49 Annex 4, 9.3.2.8, 9.3.9.6 and A.9.2."""

from devices.keys.fields import Wavenumber, key
from procedures.guided.planner import stated_only
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.steps.sheet import InstrumentSheet


class ResolutionSheet(InstrumentSheet):
    nominal: Wavenumber = key("The nominal resolution used in a test.", '"0.5 cm-1"')


def judge(sheet: ResolutionSheet, run: Judgement) -> None:
    limit = run.limits["resolution.nominal"]
    run.judged_figure("nominal", "Nominal resolution", sheet.nominal, limit)
    run.conditions["Basis"] = "the nominal value as stated; no line width was measured"


PROCEDURE = Procedure(
    name="resolution",
    title="Spectral resolution",
    summary="The nominal resolution of an FTIR or QCL-IR analyser is compared with its limit.",
    sheet=ResolutionSheet,
    judge=judge,
    guide=stated_only,
    usual_keys=("components",),
)
