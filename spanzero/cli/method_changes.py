"""Changes of method on the terminal, and as JSON."""

from collections.abc import Sequence
from typing import Any

from calib.wording import named
from records.method_change import MethodChange
from spanzero.cli.terminal import bullets, say


def change_json(change: MethodChange | None) -> dict[str, Any] | None:
    """The value of the key `method_change`."""
    return change.as_json() if change else None


def show_change(change: MethodChange | None) -> None:
    """Print the change of method of one result, if there is one."""
    if change:
        say(f"CHANGE OF METHOD: {change}", style="bold yellow" if change.pass_refused else "")


def show_changes(changes: Sequence[MethodChange]) -> None:
    """Print each changed verdict with its reasons, and list the results that keep their verdict."""
    groups = {
        "Stored passes that this version would NOT give": [c for c in changes if c.pass_refused],
        "Other stored verdicts that this version would not give": [
            c for c in changes if not c.pass_refused and c.current_verdict != c.stored_verdict
        ],
    }
    for title, group in groups.items():
        if group:
            say(f"\n{title}", style="bold yellow")
            bullets(map(str, group))
    same_verdict: dict[str, list[int]] = {}
    for change in changes:
        if change.current_verdict == change.stored_verdict:
            same_verdict.setdefault(change.software, []).append(change.result)
    for software, numbers in same_verdict.items():
        say(
            f"\nThe evaluation method of {software} differs from that of this version. The verdict "
            f"is the same, but figures or details differ, in {named('result', numbers)}."
        )
