"""Spectral resolution: UN R49 Annex 4, 9.3.2.8, 9.3.9.6 and A.9.2."""

from statistics import median

import numpy as np

from calib.decimals import format_number
from calib.lines import isolated_lines
from calib.traces.trace import Trace
from devices.config.fields import FileName, key
from devices.spectra.spectrum import Spectrum, read_spectrum
from procedures.evaluation.display import series
from procedures.judgement import Judgement
from procedures.planning.planner import stated_only
from procedures.procedure import Procedure
from procedures.result import Plot
from procedures.sheets.channel import InstrumentSheet
from procedures.sheets.fields import Wavenumber


class ResolutionSheet(InstrumentSheet):
    nominal: Wavenumber = key("The nominal resolution used in a test.", '"0.5 cm-1"')
    spectrum: FileName | None = key(
        "Of a gas with narrow lines, such as CO, to measure their width: JCAMP-DX, SPC or OPUS.",
        '"co.spc"',
        None,
    )

    def files(self) -> list[str]:
        return [self.spectrum] if self.spectrum else []


def judge(sheet: ResolutionSheet, run: Judgement) -> None:
    run.stated = True
    limit = run.limits["resolution.nominal"]
    run.judged_figure("nominal", "Nominal resolution", sheet.nominal, limit)
    if sheet.spectrum:
        run.conditions["Basis"] = f"the nominal value as stated, with {sheet.spectrum} as evidence"
        _measure(read_spectrum(run.content(sheet.spectrum), sheet.spectrum), sheet.nominal, run)
    else:
        run.conditions["Basis"] = "the nominal value as stated; no line width was measured"


def _measure(spectrum: Spectrum, nominal: float, run: Judgement) -> None:
    """The clause limits the nominal value, so what contradicts it is a finding and no fail."""
    x, y = spectrum.wavenumbers, spectrum.absorbance
    wider, spacing = run.limits["resolution.wider"], float(np.median(np.diff(x)))
    if (stated := spectrum.stated_resolution) and not wider.accepts(stated / nominal):
        run.findings.append(
            f"The spectrum's own header gives {format_number(stated)} cm-1, which contradicts the nominal "
            "value."
        )
    if spacing > nominal:
        run.findings.append(
            f"The spectrum's points lie {format_number(spacing, 3)} cm-1 apart, too far to bear out the "
            "nominal value."
        )
    lines = isolated_lines(x, y, run.limits["resolution.saturated"].number)
    shown_part = Trace(x, y)
    if len(lines) < 3:
        run.findings.append(
            "The spectrum has under three isolated, unsaturated lines, so no width was measured. "
            "Record some 20 to 100 ppm of CO."
        )
    else:
        width = median(line.width for line in lines)
        run.figure("line_width", f"Line width (median of {len(lines)})", width, "cm-1")
        if not wider.accepts(width / nominal):
            run.findings.append(
                f"The lines are {format_number(width, 3)} cm-1 wide, which contradicts the nominal "
                f"{format_number(nominal)} cm-1, unless the gas's own lines are that broad."
            )
        centres, widths = [line.centre for line in lines], [line.width for line in lines]
        run.plots.append(
            Plot(
                title="Width at half height",
                x_label="Wavenumber (cm⁻¹)",
                y_label="Width (cm⁻¹)",
                series=(
                    series("Lines", "points", centres, widths),
                    series("Nominal", "limit", [centres[0], centres[-1]], [nominal] * 2),
                ),
            )
        )
        strongest = max(lines, key=lambda line: line.height).centre
        shown_part = shown_part.window(strongest - 20 * width, strongest + 20 * width)
    part = shown_part.thinned(800)
    run.plots.insert(
        0,
        Plot(
            title="The spectrum",
            x_label="Wavenumber (cm⁻¹)",
            y_label="Absorbance",
            series=(series("", "line", part.time, part.values),),
        ),
    )


PROCEDURE = Procedure(
    name="resolution",
    title="Spectral resolution",
    summary="The nominal resolution of an FTIR or QCL-IR analyser is compared with its limit.",
    sheet=ResolutionSheet,
    judge=judge,
    guide=stated_only,
    usual_keys=("components",),
)
