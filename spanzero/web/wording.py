"""Messages and hints that were written for the command line and TOML, as a page says them."""

import re

_SWAPS = [
    (re.compile(pattern), words)
    for pattern, words in (
        # A field's own example shows how to write it; TOML's quotes would mislead.
        (r" Write it like \w+ = .*", ""),
        (r" in quotes with", " with"),
        (r'\b(\w+) = "([^"]*)" and', r"\1 (like \2) and"),
        (r"Give date = [\d-]+ in the sheet \(or --date today\)", "Give date"),
        (r"add replaces = (\d+) to the sheet", r"give replaces as \1"),
        (r"references = \[\.\.\.\], as \[\[step\]\] tables", "references, as steps"),
        (
            r"a cylinder, and nothing else, has contains\..*",
            "only a cylinder holds gases, and it must. Check contains.",
        ),
        (r", or describe it in a \[\[source\]\] table", ""),
        (r"\[\[(\w+)\]\] tables", r"\1s"),
        (r"\[\[(\w+)\]\]", r"\1"),
        (r"compensation_only = true", '"Compensation only" set to yes'),
        (
            r"--update for its new certificate, or another ID",
            "another ID, or enter the new certificate on that reference's page",
        ),
        (r"Give --approved-by NAME", 'Fill in "Approved by", or "I approve"'),
        (r"Name each that is bad with --certificate", "Give certificates"),
        (r"Give: spanzero laboratory --name.*", "Enter its name and country under Documents."),
        (r"(?<![\w`-])--(amends|reason|analyser|test-duration)\b", r"\1"),
        (r"with `spanzero reference add`", "under References"),
        (r"`spanzero reference add` enters one", "Add it under References"),
        (r"`spanzero (?:type|analyser) add` enters one", "Add it under Fleet"),
        (r"with `spanzero (?:type|analyser) update`", "from the analyser's page"),
        (r"`spanzero (?:history|status)`", "The analyser's page"),
        (r"Give numbers from The analyser's page, or .*", "Store a check first."),
        (r", as `spanzero reference new` shows them", ", with their certificates"),
        (r", relative to this sheet", ""),
        (r"^false for", '"no" for'),
    )
]


def for_a_page(words: str) -> str:
    for pattern, plain in _SWAPS:
        words = pattern.sub(plain, words)
    return words
