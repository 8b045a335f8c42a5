"""The efficiencies of a non-methane cutter: UN R49 Annex 4, 9.3.8."""

from typing import Annotated, Literal

from calib.efficiencies import cutter_efficiency
from devices.config.fields import ANY_CASE, key
from devices.live.gas import ZERO
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet
from procedures.steps.named import NamedStep, example_of, one_each, reading_of, require, take_named

_GASES = ("methane", "ethane")
_STEPS = [f"{gas}-{way}" for gas in _GASES for way in ("bypass", "cutter")]


class CutterStep(NamedStep):
    gas: Annotated[
        Literal["methane-bypass", "methane-cutter", "ethane-bypass", "ethane-cutter"], ANY_CASE
    ] = key(
        '"methane-bypass", "methane-cutter", "ethane-bypass" or "ethane-cutter".',
        '"methane-bypass"',
    )


class CutterSheet(ChannelSheet):
    step: tuple[CutterStep, ...] = key(
        "Each gas, past the cutter and through it.", "", min_length=1
    )


def judge(sheet: CutterSheet, run: Judgement) -> None:
    limits = {gas: run.limits[f"cutter.{gas}"] for gas in _GASES}
    found = one_each(take_named(sheet, sheet.step, run), _STEPS, run)
    for gas in _GASES:
        if bypass := found.get(f"{gas}-bypass"):
            # Its reference is not compared: an FID reads methane up to 15 % high.
            check_gas(bypass.number, "span", bypass.reading, None, sheet, run)
        share = cutter_efficiency(
            *(reading_of(found, f"{gas}-{way}") for way in ("cutter", "bypass"))
        )
        run.judged_figure(f"{gas}_efficiency", f"{gas.title()} efficiency", share, limits[gas])
        what = f"The {gas} efficiency comes out as"
        require(run.limits["cutter.plausible"], share, what, "Check the steps and the zero.", run)


def guide(planner: Planner, target: Target) -> None:
    steps = []
    for gas, passed in zip(_GASES, (0.97, 0.01), strict=True):
        # An FID reads methane up to 15 % high, which must stay on scale.
        source = planner.reserved(target, gas, 11, 85)[0]
        level = source.contains[target.component]
        for way, words, share, whole in (
            ("bypass", "past the cutter", 1.0, source),
            ("cutter", "through the cutter", passed, ZERO),
        ):
            feed, name = f"Feed {source.source} to the sample inlet, {words}.", f"{gas}-{way}"
            steps.append(
                planner.by_hand(target, name, feed, share * level, level / 100, source=whole)
            )
    planner.sheet(target, steps)


PROCEDURE = Procedure(
    name="cutter",
    title="Non-methane cutter",
    summary="Methane and ethane are read past the cutter and through it.",
    sheet=CutterSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example=example_of(_STEPS),
)
