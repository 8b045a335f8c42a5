"""A gas that the bench is asked for."""

from pydantic import BaseModel, ConfigDict

from calib.decimals import format_number
from calib.units import concentration_text


class Gas(BaseModel):
    """Zero gas; a cylinder, whole or through the divider; humid gas; or one made by hand."""

    model_config = ConfigDict(frozen=True)

    cylinder: str | None = None
    share: float = 1.0
    dew_point: float | None = None
    made: str = ""
    """What the operator does to make it. It then reads only roughly as `contains` says."""
    label: str = ""
    contains: dict[str, float] = {}
    """As planned, in ppm. What is judged is what the bench says it delivered."""

    @property
    def source(self) -> str:
        if self.made:
            return "gas that you lead on by hand"
        if self.cylinder:
            return f'the cylinder "{self.cylinder}"'
        return "zero gas" if self.dew_point is None else "the humidity generator"

    @property
    def name(self) -> str:
        if self.made:
            return self.label
        if self.dew_point is not None:
            return (
                f"H2O {concentration_text(self.contains['H2O'], 3)} (dew point {self.dew_point:g} "
                "°C)"
            )
        if self.cylinder:
            return self.cylinder + f" at {format_number(100 * self.share)} %" * (self.share != 1)
        return "zero gas"


ZERO = Gas()
