"""The sheet that applies an analyser's errors to a logged or a synthetic test."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from calib.errors import InputError
from devices.config.fields import FileName, Percentage, by_name, key
from procedures.result import Result
from procedures.sheets.exhaust.analyser_errors import ChannelErrors, errors_in
from procedures.sheets.exhaust.fields import POSITIVE, AnyFuel, PerKwh, exhaust_gas
from procedures.sheets.exhaust.modal import Basis, RawSheet

_FUEL_OF_ENGINE = {"diesel": "diesel-B7", "CNG": "CNG", "hydrogen": "hydrogen"}


def _engine(typed: object) -> object:
    return next((name for name in _FUEL_OF_ENGINE if name.lower() == str(typed).lower()), typed)


Engine = Annotated[Literal["diesel", "CNG", "hydrogen"], BeforeValidator(_engine)]


class EndToEndSheet(RawSheet):
    """Without a log, the test is a synthetic one."""

    synthetic: Engine | None = key(
        'The engine of the synthetic test, if there is no log: "diesel", "CNG" or "hydrogen".',
        '"diesel"',
        None,
    )
    log: FileName = key("The log of your own test, in place of a synthetic one.", '"test.csv"', "")
    fuel: AnyFuel = key("The fuel of your own test.", '"diesel-B7"', None)
    basis: Basis = key(
        'Whether the concentrations of your own test are "wet" or "dry", for all gases or by gas.',
        '"wet"',
        {},
    )
    emission_limits: Annotated[dict[str, PerKwh], by_name(exhaust_gas)] = key(
        "The emission limit of each gas. The defaults are those of the WHTC, as recalled.",
        '{ NOx = "460 mg/kWh" }',
        {},
    )
    tolerance: Annotated[Percentage, POSITIVE] | None = key(
        "The allowed shift, relative to the larger of the result and its emission limit. The "
        "default is 4 %.",
        '"4 %"',
        None,
    )
    error: tuple[ChannelErrors, ...] = key(
        "The errors of each range. The register fills these in for an analyser.", "[...]", ()
    )

    @model_validator(mode="before")
    @classmethod
    def _has_a_test(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if not table.get("log"):
            return table | _synthetic_keys(table)
        if table.get("synthetic") or not (table.get("fuel") and table.get("basis")):
            missing = "basis" if table.get("fuel") else "fuel"
            raise InputError(
                "A test with its own log needs fuel and basis, and cannot also be synthetic.",
                "Give fuel and basis, and remove synthetic.",
                code="end-to-end.wrong-keys-for-log",
                key="synthetic" if table.get("synthetic") else missing,
            )
        return table

    @model_validator(mode="after")
    def _has_errors(self) -> Self:
        if not self.error:
            raise InputError(
                "There are no errors to apply: the analyser is not given, or has no current "
                "results.",
                "Name an analyser that has been checked.",
                code="end-to-end.no-errors",
                key="analyser",
            )
        return self

    @classmethod
    def from_results(cls, results: Mapping[int, Result]) -> dict[str, Any]:
        errors = errors_in(results)
        return super().from_results(results) | ({"error": errors} if errors else {})

    def files(self) -> list[str]:
        return [self.log] if self.log else []


def _synthetic_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """The engine and its fuel, each of which implies the other. The default is diesel."""
    engine_of_fuel = _engine_that_burns(str(table.get("fuel") or "diesel"))
    engine = table.get("synthetic") or engine_of_fuel
    if not engine:
        raise InputError(
            "There is no log, and no synthetic test for this fuel.",
            'Give a log, or set synthetic to "diesel", "CNG" or "hydrogen".',
            code="end-to-end.no-test",
            key="synthetic",
        )
    if table.get("fuel") and engine_of_fuel != _engine(engine):
        raise InputError(
            "A synthetic test has its own fuel.",
            "Remove fuel, or give your own log.",
            code="end-to-end.fuel-with-synthetic",
            key="fuel",
        )
    return {"synthetic": engine, "fuel": _FUEL_OF_ENGINE.get(str(_engine(engine)), "diesel-B7")}


def _engine_that_burns(typed: str) -> str | None:
    for engine, fuel in _FUEL_OF_ENGINE.items():
        if typed.lower() in (engine.lower(), fuel.lower()):
            return engine
    return None
