"""Digests that recognise a run or its readings. Registers store them, so they must not change."""

import json
from hashlib import sha256
from typing import Any

from procedures.result import Result
from records.entries import Run


def fingerprint_of(result: Result, run: Run) -> str:
    """Equal for two evaluations of one run. A new file name or date does not make a new run."""
    parts: dict[str, Any] = {
        **dict.fromkeys(("procedure", "rules", "verdict", "subject"), True),
        **dict.fromkeys(() if run.files else ("date", "started"), True),
        # Each field is named, so that a new field or new wording does not change the digest.
        "figures": {"__all__": {"value"}},
        "criteria": {"__all__": {"name", "verdict", "lower", "upper", "value"}},
        "points": {"__all__": {"reference", "reading", "start", "end", "backed_by"}},
    }
    outcome = result.model_dump(mode="json", include=parts)
    outcome["words"] = [c.value_text for c in result.criteria if c.value is None]
    outcome["U"] = [c.budget and c.budget.expanded for c in result.criteria]
    stated = {k: v for k, v in result.conditions.items() if k not in ("Log", "Note", "Ambient")}
    files = sorted(sha256(content).hexdigest() for content in run.files.values())
    return sha256(json.dumps([outcome, stated, files], sort_keys=True).encode()).hexdigest()


def measurement_of(result: Result, run: Run) -> str:
    """Equal for the same readings, even if the log was saved again or a reference was corrected.

    Typed readings are recognised by their sheet. A result without readings has no digest.
    """
    if not result.points:
        return ""  # the same statement can be true on another day, or of another analyser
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
