"""The fuel rate that follows from the exhaust of a PEMS test."""

from dataclasses import dataclass

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.consumption import PEMS_FACTORS, pems_reference_fuel
from calib.emissions.flows import fuel_from_exhaust_and_lambda
from calib.emissions.masses import mass_rate, u_values
from calib.messages import Finding, remark
from procedures.evidence.exhaust.modal import ModalReader


@dataclass(frozen=True)
class FuelRates:
    """Both are in g/s."""

    reference: Array
    """For the accuracy of the OBFCM: Regulation (EU) 2025/2161, Annex I, 5.2.2."""
    calculated: Array
    """For the consistency check of UN R49 Annex 8, A.1.3.2.1."""
    method: str
    """How the reference was obtained, for the report."""
    findings: tuple[Finding, ...]


def read_fuel_rates(reader: ModalReader) -> FuelRates:
    """By carbon balance; for hydrogen or a dual-fuel engine, from measured lambda."""
    if reader.sheet.dual_fuel or not reader.fuel.carbon:
        return _from_lambda(reader)
    return _from_carbon(reader)


def _from_lambda(reader: ModalReader) -> FuelRates:
    purpose = "the fuel flow of a hydrogen or dual-fuel engine (UN R49 Annex 8, A.1.3.2.1)"
    reader.columns.require("lambda", purpose)
    ratio = reader.air_fuel_ratio
    rate = 1000 * fuel_from_exhaust_and_lambda(reader.mass_flow, reader.excess_air, ratio)
    findings = []
    if reader.sheet.dual_fuel:
        findings.append(
            remark(
                "The reference fuel is the sum of both fuels.",
                "Check that the OBFCM counts both.",
                code="obfcm.both-fuels",
            )
        )
    method = f"from exhaust flow and measured lambda, with A/F {format_number(ratio)}"
    return FuelRates(rate, rate, method, tuple(findings))


def _from_carbon(reader: ModalReader) -> FuelRates:
    fuel = reader.fuel
    missing = [gas for gas in ("THC", "CO") if not reader.has(gas)]
    findings = [
        remark(
            f"The log has no {gas}, so the carbon in {gas} is taken as zero.",
            f"Log {gas} for a complete carbon balance.",
            code="obfcm.carbon-gas-missing",
        )
        for gas in missing
    ]
    if fuel.name not in PEMS_FACTORS:
        findings.append(
            remark(
                f"Regulation (EU) 2025/2161 does not list {fuel.name}, so its factors are derived.",
                "Agree the factors with the authority.",
                code="obfcm.factors-derived",
                key="fuel",
            )
        )
    gases = {
        gas: 0 * reader.time if gas in missing else reader.wet(gas) for gas in ("THC", "CO", "CO2")
    }
    u, flow = u_values(fuel), reader.mass_flow
    thc, co, co2 = (mass_rate(u[gas], ppm, flow) for gas, ppm in gases.items())
    reference = pems_reference_fuel(thc, co, co2, fuel)
    # With water injection, there are no dry concentrations for equation 33.
    is_injected = reader.sheet.water_injection
    calculated = reference if is_injected else 1000 * flow / reader.exhaust_to_fuel_ratio
    method = "by the carbon balance of Regulation (EU) 2025/2161"
    return FuelRates(reference, calculated, method, tuple(findings))
