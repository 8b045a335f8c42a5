"""Links to the pages on which a required check can be done."""

from functools import cache

from calib.units import concentration_text
from procedures.catalogue import all_procedures
from records.status import RequiredCheck
from spanzero.web.rendering import link


@cache
def guided_procedures() -> tuple[str, ...]:
    """The names of the procedures that a guided run can do."""
    return tuple(procedure.name for procedure in all_procedures() if procedure.guide)


def links_for(analyser: str, required: RequiredCheck) -> dict[str, str]:
    """The addresses of forms that are prefilled for this check, by the text of each link."""
    channel, full_scale = required.channel, required.subject.full_scale
    keys = {"analyser": analyser}
    if full_scale:
        keys |= {"component": channel.component, "full_scale": concentration_text(full_scale, 15)}
    quantity = None if channel.is_gas else channel.component
    from_log = link(f"/check/{required.check}", **keys, fuels=required.fuel, quantity=quantity)
    if required.check not in guided_procedures():
        return {"From a log": from_log}
    if quantity:
        keys["component"] = quantity
    guided = link("/runs/new", **keys, what=required.check, fuel=required.fuel)
    return {"Guided run": guided, "From a log": from_log}
