"""When two runs are one, and when two sets of readings are. Registers store these digests."""

import json
from hashlib import sha256
from typing import Any

from procedures.result import Result
from records.entries import Run


def fingerprint_of(result: Result, run: Run) -> str:
    """What makes two runs the same. A log does not become a new run by a new name or date."""
    parts: dict[str, Any] = {
        **dict.fromkeys(("procedure", "rules", "verdict", "subject"), True),
        **dict.fromkeys(() if run.files else ("date", "started"), True),
        # Named one by one, so that a later release's new field or wording makes no new run.
        "figures": {"__all__": {"value"}},
        "criteria": {"__all__": {"name", "verdict", "lower", "upper", "value"}},
        "points": {"__all__": {"reference", "reading", "start", "end", "backed_by"}},
    }
    judged = result.model_dump(mode="json", include=parts)
    judged["words"] = [c.value_text for c in result.criteria if c.value is None]
    judged["U"] = [c.budget and c.budget.expanded for c in result.criteria]
    stated = {k: v for k, v in result.conditions.items() if k not in ("Log", "Note", "Ambient")}
    files = sorted(sha256(content).hexdigest() for content in run.files.values())
    return sha256(json.dumps([judged, stated, files], sort_keys=True).encode()).hexdigest()


def measurement_of(result: Result, run: Run) -> str:
    """What stays when a log is saved anew or a reference corrected; of typed values, the sheet."""
    if not result.points:
        return ""  # a statement can be true again, or of another analyser; a measurement cannot
    logged = [
        (p.samples, f"{p.reading or 0:.9g}", f"{p.sd or 0:.6g}") for p in result.points if p.samples
    ]
    if any(p.sd for p in result.points):
        content = json.dumps([result.procedure, sorted(logged)]).encode()
    elif logged:
        figures = [f"{figure.value:.9g}" for figure in result.figures.values()]
        content = json.dumps([result.procedure, figures]).encode()
    else:
        content = run.sheet
    return sha256(content).hexdigest()
