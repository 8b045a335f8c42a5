"""The sample path and the gases: UN R49 Annex 4, 9.3.1.8, 9.3.2.8, 9.3.2.9, A.9.4.1 and A.9.5."""

import re
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator

from calib.errors import InputError
from calib.wording import listed
from devices.config.fields import ANY_CASE, Level, Line, Percentage, Temperature, key
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target, stated_only
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.rules.limit import Limit
from procedures.sheets.channel import InstrumentSheet
from procedures.sheets.fields import ONE_OR_MORE
from procedures.subject import Subject

T = TypeVar("T")


def _material(typed: str) -> str:
    words = r"ss|stainless([ -]steel)?|edelstahl|inox|v[24]a|aisi"
    steel = rf"{words}|(304|316)(l|ti)?|1\.4(301|307|401|404|435|571)"
    if re.fullmatch(rf"(?i)({steel})([ ,-]*({steel}))*", typed):
        return "stainless steel"
    return "PTFE" if typed.lower() in ("ptfe", "teflon") else typed


class InstallationSheet(InstrumentSheet):
    mounting: Annotated[Literal["extractive", "in-situ"], ANY_CASE] = key(
        "A QCL-IR analyser in the exhaust pipe has no sample path.", '"in-situ"', "extractive"
    )
    path_temperature: Annotated[tuple[Temperature, ...], ONE_OR_MORE] = key(
        "The set point of the sample path, or a list with one for each heated part.", '"191 C"', ()
    )
    path_materials: Annotated[
        tuple[Annotated[Line, AfterValidator(_material)], ...], ONE_OR_MORE
    ] = key(
        "What the line, the filters and the valves are made of.", '["stainless steel", "PTFE"]', ()
    )
    dryer: Annotated[Literal["none", "cooler", "membrane", "chemical"], ANY_CASE] = key(
        'Ahead of these channels: "none", "cooler", "membrane" or "chemical".', '"none"'
    )
    zero_gas_water: Level | None = key("For H2O: the water in the zero gas.", '"3 umol/mol"', None)
    generator_uncertainty: Percentage | None = key(
        "For H2O: the humidity generator's uncertainty, as a share of its reading.", '"1.5 %"', None
    )

    def subject(self) -> Subject:
        return super().subject().model_copy(update={"dryer": self.dryer})


def judge(sheet: InstallationSheet, run: Judgement) -> None:
    run.stated = True
    if not sheet.subject().components:
        raise InputError('no channel is named. Give components = ["NO", "H2O"], or an analyser.')
    limits = run.limits
    if limit := limits.find("installation.mounting"):
        run.choice("mounting", "Mounting", [sheet.mounting], limit)
    extractive = sheet.mounting == "extractive"
    if extractive and (limit := limits.find("installation.path_temperature")):
        set_points = _needed(sheet.path_temperature or None, "path_temperature", limit)
        middle = sum(limit.bounds) / 2
        furthest = max(set_points, key=lambda celsius: abs(celsius - middle))
        run.judged_figure("path_temperature", "Sample path temperature", furthest, limit)
    if extractive and (limit := limits.find("installation.path_materials")):
        materials = _needed(sheet.path_materials or None, "path_materials", limit)
        run.choice("path_materials", "Sample path material", materials, limit)
        if others := [f'"{name}"' for name in materials if name not in limit.one_of]:
            run.findings.append(
                f"Not known as {listed(limit.one_of, 'or')}: {listed(others)}. If it is one of "
                "them, write it so."
            )
    run.choice("dryer", "Dryer", [sheet.dryer], limits["installation.dryer"])
    if limit := limits.find("installation.zero_gas_water"):
        water = _needed(sheet.zero_gas_water, "zero_gas_water", limit)
        run.judged_figure("zero_gas_water", "Water in the zero gas", water, limit)
    if limit := limits.find("installation.generator_uncertainty"):
        share = _needed(sheet.generator_uncertainty, "generator_uncertainty", limit)
        run.judged_figure("generator_uncertainty", "Humidity generator", share, limit)
    judged = {criterion.name for criterion in run.criteria}
    if idle := sorted({"path_temperature", "path_materials"} & sheet.model_fields_set - judged):
        run.conditions["Not judged"] = f"{listed(idle)}; no limit is applied to these channels"
    run.conditions["Basis"] = "the operator's statement of how the analyser is installed"


def _needed(value: T | None, name: str, limit: Limit) -> T:
    if value is None:
        example = (InstallationSheet.model_fields[name].examples or [""])[0]
        raise InputError(
            f"{name} is not given, and {limit.source} limits it. Write it like {name} = {example}."
        )
    return value


def guide(planner: Planner, target: Target) -> None:
    """The dryer is the type's, since one bench can have channels with and without."""
    dryer = target.subject.dryer or "none"
    if (stated := str(planner.stated(target).get("dryer", dryer)).strip().lower()) != dryer:
        raise MissingEquipment(
            f'the bench file states the dryer "{stated}", and the type "{dryer}". Correct the '
            "type, "
            "or remove dryer from [stated.installation]"
        )
    stated_only(planner, target, dryer=dryer)


PROCEDURE = Procedure(
    name="installation",
    title="Installation",
    summary="The sample path, the dryer and, for H2O, the zero gas and the generator are checked.",
    sheet=InstallationSheet,
    judge=judge,
    guide=guide,
    usual_keys=("components", "path_temperature", "path_materials"),
)
