"""References for tests, and sheets that name them."""

import datetime as dt

from tests.sheets import evaluated, ppm

DAY = dt.date(2024, 3, 10)


def reference(id, kind, **keys):
    certificate = {"certificate": f"C-{id}", "issuer": "Institute", "expires": dt.date(2099, 1, 1)}
    return {"id": id, "kind": kind, **certificate, **keys}


def cylinder(id="NO-17", gas="NO", value="1000 ppm", uncertainty="0.8 % of value", **keys):
    content = {"value": value} | ({"uncertainty": uncertainty} if uncertainty else {})
    return reference(id, "cylinder", contains={gas: content}, **keys)


def divider(uncertainty="0.5 % of value", **keys):
    return reference("DIV-1", "divider", uncertainty=uncertainty, **keys)


def hygrometer(**keys):
    usual = {"dew_point_uncertainty": "0.2 K", "pressure_uncertainty": "0.3 kPa"}
    return reference("MBW-1", "hygrometer", **{k: v for k, v in (usual | keys).items() if v})


def naming(*references):
    """The keys of a sheet whose steps are traceable to these references."""
    return {each["kind"]: each["id"] for each in references} | {"source": list(references)}


def blends(readings):
    """Steps at evenly spaced fractions of the cylinder, from none to all."""
    last = len(readings) - 1
    return [
        {"share": f"{100 * n / last:.10g} %", "reading": ppm(reading)}
        for n, reading in enumerate(readings)
    ]


def checked(folder, procedure, **keys):
    return evaluated(folder, procedure, **{"date": DAY, "reading_uncertainty": "0.3 ppm", **keys})


def budget(result, name):
    return next(criterion.budget for criterion in result.criteria if criterion.name == name)


def lines(result, name):
    return {line.name: line.standard for line in budget(result, name).contributions}
