"""The sheet of an interference run: its span gas, and what its other gases hold."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import StrictBool, model_validator

from calib.emissions.fuels import FUELS
from calib.errors import InputError
from calib.gases import gas_name
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, concentration_text
from calib.wording import listed
from devices.config.fields import ANY_CASE, Level, Line, Mixture, by_name, key
from procedures.evidence.readings import Taken
from procedures.judgement import Judgement
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet, Step
from procedures.sheets.fields import ONE_OR_MORE, FuelName, PerGas
from procedures.subject import Subject

_BALANCE = ("N2", "O2", "ar", "he", "air", "nitrogen")  # they absorb no infrared


class InterferenceStep(Step):
    gas: Annotated[Literal["span", "interferent"], ANY_CASE] = key(
        '"span", with its reference, or "interferent".', '"span"'
    )
    contains: Mixture = key(
        "What an interferent holds. Its H2O may be given by dew_point and pressure.",
        '{ CO2 = "16 %" }',
        {},
        max_length=40,
    )
    target: Level | None = key("The measured component, if this gas holds it.", '"450 ppm"', None)

    @model_validator(mode="after")
    def _fits_its_gas(self) -> Self:
        if self.gas == "span":
            if self.contains or self.target is not None:
                raise InputError('contains and target belong to a step with gas = "interferent".')
        elif self.reference is not None:
            raise InputError(
                "an interferent has no reference. Give contains, and target if needed."
            )
        elif not self.species:
            raise InputError('contains is not given. Write it like contains = { CO2 = "16 %" }.')
        elif self.water is not None and "H2O" in self.contains:
            raise InputError("its water is given twice. Keep H2O in contains, or the dew point.")
        return self

    @property
    def species(self) -> dict[str, float]:
        absorbing = {gas: ppm for gas, ppm in self.contains.items() if gas not in _BALANCE}
        return (absorbing or self.contains) | ({} if self.water is None else {"H2O": self.water})

    def amounts(self, component: str) -> dict[str, float]:
        if self.gas == "span":
            return super().amounts(component)
        return self.species | ({component: self.target} if self.target else {})

    def holding(self, amounts: dict[str, float], component: str) -> Self:
        if self.gas == "span":
            return super().holding(amounts, component)
        others = {gas: ppm for gas, ppm in amounts.items() if gas != component}
        return self.model_copy(
            update={"contains": others, "target": amounts.get(component), "pressure": None}
        )

    @property
    def level(self) -> float | None:
        return super().level if self.gas == "span" else None

    @property
    def gas_name(self) -> str:
        return "span" if self.gas == "span" else mixture_text(self.species)


class InterferenceSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("expected_mean",)

    expected: Annotated[dict[Line, Level], by_name(gas_name)] = key(
        "The highest level of each interfering gas that is expected in a test.",
        '{ CO2 = "12 %", H2O = "14 %" }',
        min_length=1,
        max_length=40,
    )
    fuels: Annotated[tuple[FuelName, ...], ONE_OR_MORE] = key(
        "The fuels whose exhaust these levels stand for.", '["diesel-B7"]', ()
    )
    expected_mean: PerGas | None = key(
        "Where the limit is a share of it, as for NDIR and NDUV: the measured gas's mean in a "
        "test.",
        '"50 ppm"',
        None,
    )
    compensation_active: StrictBool | None = key(
        "Any compensation used in a test was active.", "true", None
    )
    new_background: StrictBool | None = key("An FTIR took a new background first.", "true", None)
    evaluation_method: Line | None = key("The method that was selected.", '"Diesel 1.2"', None)
    step: tuple[InterferenceStep, ...] = key(
        "A span gas (H2O needs none), then the interferents, alone or mixed.", "", min_length=1
    )

    @model_validator(mode="after")
    def _interferents_are_other_gases(self) -> Self:
        for number, step in enumerate(self.step, 1):
            if step.gas == "interferent" and self.component in step.species:
                raise InputError(
                    f"step {number} contains {self.component}, the measured component. "
                    "Give that as target."
                )
        return self

    def subject(self) -> Subject:
        return super().subject().model_copy(update={"fuels": tuple(dict.fromkeys(self.fuels))})

    @property
    def others_expected(self) -> dict[str, float]:
        return {
            gas: ppm
            for gas, ppm in self.expected.items()
            if ppm and gas not in (self.component, *_BALANCE)
        }


def mixture_text(species: dict[str, float]) -> str:
    return " + ".join(f"{gas} {concentration_text(ppm, 4)}" for gas, ppm in species.items())


def scaling(species: dict[str, float], sheet: InterferenceSheet, limits: LimitSet) -> float:
    """The factor that takes a gas's effect to the level expected in a test.

    One species alone is scaled down, and water up where the rules let less of it be used. A
    mixture is scaled only where the rules name a species to go by.
    """
    if fixed := limits.find("interference.fixed_scaling"):
        return fixed.number
    lead = limits.find("interference.scaled_by")
    gas = next((gas for gas in species if len(species) == 1 or (lead and gas in lead.one_of)), None)
    if gas is None:
        return 1.0
    ratio = sheet.others_expected.get(gas, species[gas]) / species[gas]
    return ratio if gas == "H2O" and water_will_do(species, limits) else min(1.0, ratio)


def water_will_do(species: dict[str, float], limits: LimitSet) -> bool:
    """Whether the rules accept this gas's water even below the level expected."""
    name = {("H2O",): "water_alone", ("CO2", "H2O"): "bubbled"}.get(tuple(sorted(species)))
    least = limits.find(f"interference.{name}") if name else None
    return bool(least and least.accepts(species["H2O"]))


def check_expected(
    expected: dict[str, float],
    fuels: Sequence[str],
    excused: Sequence[str],
    plausible: Limit,
    run: Judgement,
) -> None:
    """Says where the levels are much less than the fuels' exhaust holds."""
    exhausts = {name: FUELS[name].stoichiometric_exhaust() for name in fuels if name in FUELS}
    for gas in ("H2O", "CO2"):
        if gas in excused or (gas == "CO2" and set(fuels) == {"hydrogen"}):
            continue
        if gas not in expected:
            run.findings.append(f"The expected levels leave out {gas}, which the exhaust holds.")
            continue
        if 0 < expected[gas] <= 100:  # per cent typed as ppm would make any gas strong enough
            run.unmet.append(
                f"{gas} is expected at {concentration_text(expected[gas])}, which is less than "
                "air holds. Check its unit."
            )
            continue
        run.findings += [
            f"{gas} is expected at only {concentration_text(expected[gas])}, but the exhaust "
            f"of {name} can hold {concentration_text(exhaust[gas], 3)}."
            for name, exhaust in exhausts.items()
            if exhaust[gas] and not plausible.accepts(100 * expected[gas] / exhaust[gas])
        ]
    if unknown := [name for name in fuels if name not in FUELS]:
        run.findings.append(
            f"The expected levels were not compared with the exhaust of {listed(unknown)}, "
            "whose composition Spanzero does not know."
        )


def check_arrival(point: Taken[InterferenceStep], run: Judgement) -> None:
    """Where the log has a column for an interferent, it must show the gas that the step claims."""
    if point.recording is None:
        return
    log = point.recording.log
    for gas, claimed in point.step.species.items():
        columns = [
            c for c in log.channels if c.component == gas and CONCENTRATION.unit(c.unit or "")
        ]
        if len(columns) != 1:
            continue
        trace = Trace.of_valid(log.time, log.concentrations(columns[0]))
        window = trace.window(point.start, point.end)
        if not len(window) or window.mean >= claimed / 2:
            continue
        words = (
            f"Step {point.number} is said to hold {concentration_text(claimed, 4)} of {gas}, but "
            f'the column "{columns[0].name}" reads {concentration_text(window.mean, 3)}.'
        )
        highest = trace.values.max()
        # A column that is at the top of its range, or that never sees this gas, proves nothing.
        if window.values.min() == highest or highest < claimed / 10:
            run.findings.append(words)
        else:
            run.unmet.append(f"{words} Check its window, and its level or dew point and pressure.")
