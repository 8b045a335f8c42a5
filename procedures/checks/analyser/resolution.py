"""Spectral resolution: UN R49 Annex 4, 9.3.2.8, 9.3.9.6 and A.9.2."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from calib.decimals import format_number
from calib.lines import isolated_lines
from calib.messages import Finding, remark
from calib.traces.trace import Trace
from devices.config.fields import (
    FileName,
    key,
)
from devices.spectra.spectrum import Spectrum, read_spectrum
from procedures.display import series
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence
from procedures.evidence.files import SheetFiles
from procedures.planning.planner import guide_by_confirmation
from procedures.procedure import Method, Procedure
from procedures.result import Plot
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import InstrumentSheet
from procedures.sheets.fields import (
    Wavenumber,
)

_REQUIRES = Requirements(
    limits={
        "resolution.nominal": "cm-1",
        "resolution.wider": "× nominal",
        "resolution.saturated": "absorbance",
    }
)
_CHECK_SETTING = "Check that the spectrum was recorded at the resolution that is used in a test."


class ResolutionSheet(InstrumentSheet):
    nominal: Wavenumber = key("The nominal resolution that is used in a test.", '"0.5 cm-1"')
    spectrum: FileName | None = key(
        "The spectrum of a gas with narrow lines, such as CO, from which the line width is "
        "measured: a JCAMP-DX, SPC or OPUS file.",
        '"co.spc"',
        None,
    )

    def files(self) -> list[str]:
        return [self.spectrum] if self.spectrum else []


@dataclass(frozen=True, kw_only=True)
class SpectrumEvidence(Evidence):
    spectrum: Spectrum | None = None


def evaluate(sheet: ResolutionSheet, evidence: SpectrumEvidence, limits: LimitSet) -> Outcome:
    """Compare the nominal resolution with its limit (UN R49 Annex 4, 9.3.2.8, 9.3.9.6, A.9.2).

    Criterion: the nominal resolution as stated, in cm-1.
    With a spectrum, the median full width at half height of its isolated, unsaturated lines is
    reported. The clause limits the nominal value, so a contradiction is a finding and not a fail.
    """
    outcome = Outcome(has_uncertainty=False)
    limit = limits["resolution.nominal"]
    outcome.add_criterion("nominal", "Nominal resolution", sheet.nominal, limit)
    if evidence.spectrum is None:
        outcome.conditions["Basis"] = "the nominal value as stated; no line width was measured"
        return outcome
    outcome.conditions["Basis"] = f"the nominal value as stated, with {sheet.spectrum} as evidence"
    outcome.findings += _check_file(evidence.spectrum, sheet.nominal, limits["resolution.wider"])
    _add_line_width(outcome, evidence.spectrum, sheet.nominal, limits)
    return outcome


def _check_file(spectrum: Spectrum, nominal: float, wider: Limit) -> Iterator[Finding]:
    stated = spectrum.stated_resolution
    if stated and not wider.accepts(stated / nominal):
        yield remark(
            f"The spectrum's header gives {format_number(stated)} cm-1, which contradicts the "
            "nominal value.",
            _CHECK_SETTING,
            code="resolution.header-contradicts",
        )
    spacing = float(np.median(np.diff(spectrum.wavenumbers)))
    if spacing > nominal:
        yield remark(
            f"The spectrum's points are {format_number(spacing, 3)} cm-1 apart, which is too far "
            "to confirm the nominal value.",
            _CHECK_SETTING,
            code="resolution.points-too-far-apart",
        )


def _add_line_width(outcome: Outcome, spectrum: Spectrum, nominal: float, limits: LimitSet) -> None:
    x, y = spectrum.wavenumbers, spectrum.absorbance
    lines = isolated_lines(x, y, limits["resolution.saturated"].number)
    if len(lines) < 3:
        outcome.findings.append(
            remark(
                "The spectrum has fewer than three isolated, unsaturated lines, so no width was "
                "measured.",
                "Record about 20 to 100 ppm of CO.",
                code="resolution.too-few-lines",
            )
        )
        outcome.plots.append(_spectrum_plot(Trace(x, y)))
        return
    centres, widths = [line.centre for line in lines], [line.width for line in lines]
    width = median(widths)
    outcome.add_figure("line_width", f"Line width (median of {len(lines)})", width, "cm-1")
    if not limits["resolution.wider"].accepts(width / nominal):
        outcome.findings.append(
            remark(
                f"The lines are {format_number(width, 3)} cm-1 wide, which contradicts the nominal "
                f"{format_number(nominal)} cm-1, unless the gas itself has such broad lines.",
                _CHECK_SETTING,
                code="resolution.lines-too-wide",
            )
        )
    strongest = max(lines, key=lambda line: line.height).centre
    outcome.plots += [
        _spectrum_plot(Trace(x, y).window(strongest - 20 * width, strongest + 20 * width)),
        Plot(
            title="Width at half height",
            x_label="Wavenumber (cm⁻¹)",
            y_label="Width (cm⁻¹)",
            series=(
                series("Lines", "points", centres, widths),
                series("Nominal", "limit", [centres[0], centres[-1]], [nominal] * 2),
            ),
        ),
    ]


def _spectrum_plot(spectrum: Trace) -> Plot:
    drawn = spectrum.thinned(800)
    return Plot(
        title="The spectrum",
        x_label="Wavenumber (cm⁻¹)",
        y_label="Absorbance",
        series=(series("", "line", drawn.time, drawn.values),),
    )


def _gather(sheet: ResolutionSheet, files: SheetFiles, limits: LimitSet) -> SpectrumEvidence:
    if not sheet.spectrum:
        return SpectrumEvidence()
    return SpectrumEvidence(spectrum=read_spectrum(files.content(sheet.spectrum), sheet.spectrum))


PROCEDURE = Procedure(
    name="resolution",
    title="Spectral resolution",
    summary="The nominal resolution of an FTIR or QCL-IR analyser is compared with its limit.",
    sheet=ResolutionSheet,
    gather=_gather,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide_by_confirmation,
    usual_keys=("components",),
)
