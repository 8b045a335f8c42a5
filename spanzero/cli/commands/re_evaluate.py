"""The command `re-evaluate`."""

from typing import Annotated

from calib.errors import InputError
from procedures.result import Verdict
from spanzero.app import re_evaluation
from spanzero.app.results import stored_result
from spanzero.cli.exit_status import VERDICT_STATUS, Ended
from spanzero.cli.method_changes import change_json, show_change
from spanzero.cli.options import Db, Json, ResultNumber, option
from spanzero.cli.terminal import say
from spanzero.cli.verdict import (
    print_checked_json,
    print_result_json,
    show_checked,
    show_result,
    status_verdict,
)


def re_evaluate(
    number: ResultNumber,
    rules: Annotated[
        str | None, option("Evaluate under this rule set or .toml file instead.", "RULES")
    ] = None,
    add: Annotated[
        list[str] | None,
        option("A key that those rules require and the sheet omits. Repeatable.", "KEY=VALUE"),
    ] = None,
    store: Annotated[bool, option("With --rules: store the new result.")] = True,
    json: Json = False,
    db: Db = None,
) -> None:
    """Evaluate a stored run again.

    Without --rules, the run is evaluated under its stored limits and compared with the stored
    result. With --rules, a new result is stored. The exit status is as for `spanzero check`.

    If another version stored the run, a difference is reported as a change of method. The stored
    verdict then gives the exit status.
    """
    if add and not (rules and all("=" in pair for pair in add)):
        raise InputError(
            "--add requires --rules, and a key with a value.",
            'Write it like --rules 40cfr1065 --add "test_mean=435 ppm".',
            code="command.incomplete-options",
        )
    if not rules:
        raise Ended(VERDICT_STATUS[_compare_with_stored(number, json, db)])
    keys = {key.strip(): value for key, value in (pair.split("=", 1) for pair in add or ())}
    checked = re_evaluation.evaluate_under(number, rules, keys=keys, store=store, db=db)
    if json:
        print_checked_json(checked)
    else:
        show_checked(checked)
    raise Ended(VERDICT_STATUS[status_verdict(checked)])


def _compare_with_stored(number: int, json: bool, db: str | None) -> Verdict:
    record = stored_result(number, db=db)
    result, change = re_evaluation.re_evaluation_of(number, db=db)
    agrees, entry = result.agrees_with(record.result), record.entry
    verdict = record.result.verdict if change else result.verdict
    if json:
        void, described = bool(entry.voided), change_json(change)
        print_result_json(result, agrees=agrees, void=void, method_change=described)
        return verdict
    if change:  # it is the last finding, and is printed after the verdict instead
        show_result(result.model_copy(update={"findings": result.findings[:-1]}))
        show_change(change)
    else:
        show_result(result)
        say(
            f"This {'agrees with' if agrees else 'DIFFERS from'} the stored result {number} "
            f"({record.result.verdict}, evaluated by {record.software}).",
            style="bold",
        )
    if entry.voided:
        say(f"The stored result was VOIDED: {entry.voided.reason}", style="bold red")
    elif entry.doubt:
        say(f"The stored result is IN DOUBT: it is based on {entry.doubt}.", style="bold red")
    return verdict
