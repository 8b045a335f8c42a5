"""A gas that a plan requests from the bench."""

from pydantic import BaseModel, ConfigDict

from calib.decimals import format_number
from calib.units import concentration_text


class Gas(BaseModel):
    """Zero gas, a cylinder's gas (diluted or not), humid gas, or a manually connected gas.

    Run folders store the field names.
    """

    model_config = ConfigDict(frozen=True)

    cylinder: str | None = None
    """The cylinder's name in the bench file."""
    share: float = 1.0
    """The dilution ratio: the cylinder's fraction of the blend."""
    dew_point: float | None = None
    """The set point of the humidity generator, in °C."""
    made: str = ""
    """The instruction for a manually connected gas. `contains` is then only an estimate."""
    label: str = ""
    """The name of a manually connected gas."""
    contains: dict[str, float] = {}
    """The planned concentrations in ppm. The evaluation uses those that the bench delivered."""

    @property
    def source(self) -> str:
        """Where the gas comes from, as a phrase for an instruction."""
        if self.made:
            return "manually connected gas"
        if self.cylinder:
            return f'the cylinder "{self.cylinder}"'
        return "zero gas" if self.dew_point is None else "the humidity generator"

    @property
    def name(self) -> str:
        """The gas with its level, as the title of a step."""
        if self.made:
            return self.label
        if self.dew_point is not None:
            water = concentration_text(self.contains["H2O"], 3)
            return f"H2O {water} (dew point {self.dew_point:g} °C)"
        if not self.cylinder:
            return "zero gas"
        if self.share == 1:
            return self.cylinder
        return f"{self.cylinder} at {format_number(100 * self.share)} %"


ZERO = Gas()
