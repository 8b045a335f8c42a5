"""The sample path and the gases: UN R49 Annex 4, 9.3.1.8, 9.3.2.8, 9.3.2.9, A.9.4.1 and A.9.5."""

import re
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator

from calib.errors import InputError
from calib.messages import remark
from calib.wording import listed, quoted
from devices.config.fields import ANY_CASE, Level, Line, Percentage, Temperature, key
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence, sheet_only
from procedures.planning.planner import Planner, Target, guide_by_confirmation
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Method, Procedure
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import InstrumentSheet
from procedures.sheets.fields import (
    ONE_OR_MORE,
)
from procedures.subject import Subject

T = TypeVar("T")

_REQUIRES = Requirements(
    limits={"installation.dryer": ""},
    optional_limits={
        "installation.mounting": "",
        "installation.path_temperature": "°C",
        "installation.path_materials": "",
        "installation.zero_gas_water": "ppm",
        "installation.generator_uncertainty": "% of reading",
    },
)
_STEEL = (
    r"ss|stainless([ -]steel)?|edelstahl|inox|v[24]a|aisi"
    r"|(304|316)(l|ti)?|1\.4(301|307|401|404|435|571)"
)


def _material(typed: str) -> str:
    """The regulation's name for a material, from a trade name or a grade."""
    if re.fullmatch(rf"(?i)({_STEEL})([ ,-]*({_STEEL}))*", typed):
        return "stainless steel"
    return "PTFE" if typed.lower() in ("ptfe", "teflon") else typed


Material = Annotated[Line, AfterValidator(_material)]


class InstallationSheet(InstrumentSheet):
    mounting: Annotated[Literal["extractive", "in-situ"], ANY_CASE] = key(
        'Whether the analyser is "extractive", with a sample path, or "in-situ", in the exhaust '
        "pipe.",
        '"in-situ"',
        "extractive",
    )
    path_temperature: Annotated[tuple[Temperature, ...], ONE_OR_MORE] = key(
        "The temperature set point of the sample path, or a list with one for each heated part.",
        '"191 C"',
        (),
    )
    path_materials: Annotated[tuple[Material, ...], ONE_OR_MORE] = key(
        "The materials of the sample line, the filters and the valves.",
        '["stainless steel", "PTFE"]',
        (),
    )
    dryer: Annotated[Literal["none", "cooler", "membrane", "chemical"], ANY_CASE] = key(
        'The sample dryer upstream of these channels: "none", "cooler", "membrane" or "chemical".',
        '"none"',
    )
    zero_gas_water: Level | None = key("For H2O: the water in the zero gas.", '"3 umol/mol"', None)
    generator_uncertainty: Percentage | None = key(
        "For H2O: the uncertainty of the humidity generator, in per cent of its reading.",
        '"1.5 %"',
        None,
    )

    def subject(self) -> Subject:
        return super().subject().model_copy(update={"dryer": self.dryer})


def evaluate(sheet: InstallationSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """Compare the operator's statements with UN R49 Annex 4. Nothing is measured.

    Criteria, each only for the channels to which its clause applies:
      the mounting, and the sample path's temperature in °C and materials (9.3.2.8, 9.3.2.9);
      the dryer (9.3.1.8); for H2O, the water in the zero gas in ppm (A.9.4.1), and the
      uncertainty of the humidity generator in % of its reading (A.9.5).
    A value that a clause limits must be given.
    """
    if not sheet.subject().components:
        raise InputError(
            "The sheet names no channel.",
            "Give components, or an analyser.",
            code="sheet.no-channel",
            key="components",
        )
    outcome = Outcome(has_uncertainty=False)
    mounting = limits.find("installation.mounting")
    if mounting:
        outcome.add_choice("mounting", "Mounting", [sheet.mounting], mounting)
    if sheet.mounting == "extractive":
        _add_sample_path(outcome, sheet, limits)
    outcome.add_choice("dryer", "Dryer", [sheet.dryer], limits["installation.dryer"])
    for name, label in (
        ("zero_gas_water", "Water in the zero gas"),
        ("generator_uncertainty", "Uncertainty of the humidity generator"),
    ):
        limit = limits.find(f"installation.{name}")
        if limit:
            outcome.add_criterion(name, label, _given(getattr(sheet, name), name, limit), limit)
    given = {"path_temperature", "path_materials"} & sheet.model_fields_set
    unused = sorted(given - {criterion.name for criterion in outcome.criteria})
    if unused:
        outcome.conditions["Not judged"] = (
            f"{listed(unused)}; no limit is applied to these channels"
        )
    outcome.conditions["Basis"] = "the operator's statement of how the analyser is installed"
    return outcome


def _add_sample_path(outcome: Outcome, sheet: InstallationSheet, limits: LimitSet) -> None:
    temperature = limits.find("installation.path_temperature")
    if temperature:
        set_points = _given(sheet.path_temperature or None, "path_temperature", temperature)
        middle = sum(temperature.bounds) / 2
        furthest = max(set_points, key=lambda celsius: abs(celsius - middle))
        outcome.add_criterion("path_temperature", "Sample path temperature", furthest, temperature)
    allowed = limits.find("installation.path_materials")
    if allowed:
        materials = _given(sheet.path_materials or None, "path_materials", allowed)
        outcome.add_choice("path_materials", "Sample path material", materials, allowed)
        others = [quoted(name) for name in materials if name not in allowed.one_of]
        if others:
            outcome.findings.append(
                remark(
                    f"Not recognised as {listed(allowed.one_of, 'or')}: {listed(others)}.",
                    "If it is one of these materials, write that name.",
                    code="installation.unknown-material",
                    key="path_materials",
                )
            )


def _given(value: T | None, name: str, limit: Limit) -> T:
    if value is None:
        example = (InstallationSheet.model_fields[name].examples or [""])[0]
        raise InputError(
            f"This value is required, because {limit.source} limits it.",
            f"Write it like {name} = {example}.",
            code="key.missing",
            key=name,
        )
    return value


def guide(planner: Planner, target: Target) -> None:
    """The dryer comes from the analyser type, because a bench can have wet and dry channels."""
    dryer = target.subject.dryer or "none"
    stated = str(planner.stated(target).get("dryer", dryer)).strip().lower()
    if stated != dryer:
        raise MissingEquipment(
            f'The bench file states the dryer "{stated}", but the analyser type has "{dryer}".',
            "Correct the analyser type, or remove dryer from [stated.installation].",
            code="equipment.dryer-differs",
        )
    guide_by_confirmation(planner, target, dryer=dryer)


PROCEDURE = Procedure(
    name="installation",
    title="Installation",
    summary="The sample path, the dryer and, for H2O, the zero gas and the generator are checked.",
    sheet=InstallationSheet,
    gather=sheet_only,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("components", "path_temperature", "path_materials"),
)
