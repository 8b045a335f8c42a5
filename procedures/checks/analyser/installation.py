"""The sample path and the gases: UN R49 Annex 4, 9.3.1.8, 9.3.2, A.9.4.1 and A.9.5."""

import re
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, StrictBool

from calib.errors import InputError
from calib.messages import invalid, remark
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
        "installation.converter_temperature": "°C",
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
    converter_temperature: Temperature | None = key(
        "For a CLD without a dryer: the temperature set point of its NO2 converter.",
        '"350 C"',
        None,
    )
    only_gas_or_positive_ignition: StrictBool = key(
        "For an FID: whether it is used only for natural gas or positive ignition engines. It then "
        "need not be heated.",
        "true",
        False,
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
      the path of an FID, unless it is only for natural gas or positive ignition engines (9.3.2.4);
      the path of a CLD and, if it measures wet and the sheet gives it, its converter (9.3.2.6.1);
      the dryer (9.3.1.8); for H2O, the water in the zero gas in ppm (A.9.4.1), and the
      uncertainty of the humidity generator in % of its reading (A.9.5).
    Every other value that a clause limits must be given.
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
        _add_path_temperature(outcome, sheet, limits)
        _add_converter_temperature(outcome, sheet, limits)
        _add_materials(outcome, sheet, limits)
    outcome.add_choice("dryer", "Dryer", [sheet.dryer], limits["installation.dryer"])
    for name, label in (
        ("zero_gas_water", "Water in the zero gas"),
        ("generator_uncertainty", "Uncertainty of the humidity generator"),
    ):
        limit = limits.find(f"installation.{name}")
        if limit:
            outcome.add_criterion(name, label, _given(getattr(sheet, name), name, limit), limit)
    given = {"path_temperature", "converter_temperature", "path_materials"} & sheet.model_fields_set
    unused = sorted(given - {criterion.name for criterion in outcome.criteria})
    if unused:
        outcome.conditions["Not judged"] = (
            f"{listed(unused)}; no limit is applied to these channels"
        )
    outcome.conditions["Basis"] = "the operator's statement of how the analyser is installed"
    return outcome


def _add_path_temperature(outcome: Outcome, sheet: InstallationSheet, limits: LimitSet) -> None:
    limit, is_fid = limits.find("installation.path_temperature"), sheet.technology == "FID"
    if limit is None:
        return
    if is_fid and sheet.only_gas_or_positive_ignition and limit.provenance != "laboratory":
        outcome.conditions["Engines"] = "only natural gas or positive ignition, as stated"
        return
    if sheet.technology in ("CLD", "FID") and not sheet.path_temperature:
        outcome.findings.append(
            invalid(
                f"The temperature of the sample path is missing; {limit.source} requires "
                f"{limit.text()}.",
                "Give path_temperature.",
                code="installation.no-path-temperature",
                key="path_temperature",
            )
        )
    else:
        set_points = _given(sheet.path_temperature or None, "path_temperature", limit)
        middle = sum(limit.bounds) / 2
        furthest = max(set_points, key=lambda celsius: abs(celsius - middle))
        outcome.add_criterion("path_temperature", "Sample path temperature", furthest, limit)
    if is_fid and not (outcome.is_valid and outcome.all_criteria_pass):
        outcome.findings.append(
            remark(
                "An FID need not be heated if it is used only for natural gas or positive ignition "
                "engines (Annex 4, 9.3.2.4).",
                "If that is so, set only_gas_or_positive_ignition.",
                code="installation.unheated-fid",
                key="only_gas_or_positive_ignition",
            )
        )


def _add_converter_temperature(
    outcome: Outcome, sheet: InstallationSheet, limits: LimitSet
) -> None:
    limit, celsius = limits.find("installation.converter_temperature"), sheet.converter_temperature
    if limit and celsius is not None:
        outcome.add_criterion("converter_temperature", "Converter temperature", celsius, limit)
    elif limit:
        outcome.findings.append(
            remark(
                "The converter is taken to be at least as hot as the sample path. For a wet "
                f"measurement, {limit.source} requires {limit.text()}.",
                "Give converter_temperature.",
                code="installation.no-converter-temperature",
                key="converter_temperature",
            )
        )


def _add_materials(outcome: Outcome, sheet: InstallationSheet, limits: LimitSet) -> None:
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
