"""The remedies that a page shows in place of those that name a command, a flag or TOML syntax."""

from dataclasses import replace
from typing import TypeVar

from calib.messages import Message

M = TypeVar("M", bound=Message)

PAGE_REMEDIES = {
    "analyser.exists": "Choose another ID, or edit the existing analyser on its page.",
    "analyser.unknown": 'Check the ID, or add the analyser under "Fleet".',
    "approval.required": 'Fill in "Approved by". If you are signed in, set "I approve" to yes.',
    "audit.cannot-overwrite": (
        "Ask the person who manages Spanzero to verify the register, and to restore it from a "
        "backup."
    ),
    "dcc.no-laboratory": 'Enter them under "Documents", "Laboratory details".',
    "document.missing-glyph": (
        "Write the word without that character, or ask the person who manages Spanzero to add a "
        "fallback font."
    ),
    "extra.not-installed": "Ask the person who manages Spanzero to install it.",
    "key.misplaced": "Move it to the top of the file, above the first table.",
    "key.missing": "Fill it in.",
    "procedure.is-calculation": "The workbench evaluates only checks. Use the command line.",
    "procedure.missing": "Add the procedure to the sheet, or choose a check and fill in its form.",
    "reference.exists": "Choose another ID, or enter a new certificate on that reference's page.",
    "reference.not-in-sheet": (
        'Add it under "References" and choose the analyser, or describe it in "Sources".'
    ),
    "reference.not-registered": 'Check the ID, or add the reference under "References".',
    "reference.several-certificates": 'List those to withdraw in "Certificates".',
    "register.not-found": "Ask the person who manages Spanzero to check the register's location.",
    "result.run-voided": 'To store the run again, enter the number of that result in "Replaces".',
    "toml.syntax": (
        "Correct the file, and upload it again. Put text and quantities in straight quotes, give "
        "each key only once, and write a path with /."
    ),
    "type.exists": "Choose another name, or edit the existing type from its analyser's page.",
    "type.unknown": 'Check the name, or add the type under "Fleet".',
    "value.not-a-list": "Give a list of tables, even if there is only one.",
}


def for_a_page(message: M) -> M:
    """The message, with a remedy that can be followed in the browser."""
    return replace(message, remedy=PAGE_REMEDIES.get(message.code, message.remedy))
