"""The page of the codes of all errors and findings."""

from collections import defaultdict

from tools.codes import Site, all_codes
from tools.reference.markdown import code, link, page, prose, table

_INTRODUCTION = """\
Each error and finding has a code, which keeps its meaning in later releases. The message itself
also gives the place and the remedy; see [Output for programs](output.md#errors-and-findings).
In a cause, "…" is a part that depends on the case.

| Type | Meaning |
|---|---|
| invalid | A finding that makes the run invalid |
| remark | A finding that does not change the verdict |
| refusal | A reason why a declaration is refused |
| message | Any other: an error, a fault that `verify` finds, or a note on a check status |"""

_TYPES = {"invalid": "invalid", "require": "invalid", "remark": "remark", "Reason": "refusal"}
_COMPOSED_CAUSES = {
    "command.usage": "The command, or one of its arguments or options, is not valid.",
    "declaration.refused": "The declaration is refused for a reason that has no code of its own.",
    "finding.text-only": "This finding was stored by version 0.1.0, which recorded only its text.",
    "form.bench-unsuitable": "This bench cannot do any of these checks.",
    "gas.not-span": "The reading is outside the range that is expected for span gas.",
    "gas.not-zero": "The reading is outside the range that is expected for zero gas.",
    "reference.not-valid": "The reference has expired, was withdrawn, or was not yet certified.",
    "run.several-unfinished": "Several runs are unfinished.",
    "toml.syntax": "This is not valid TOML.",
    "value.invalid": "The value is not valid for this key.",
}
"""A description for each code whose cause is composed at run time."""


def codes_page() -> str:
    """One table for each subject, which is the part of a code before the dot."""
    rows = defaultdict(list)
    for name, sites in all_codes().items():
        causes = _COMPOSED_CAUSES.get(name) or _causes(sites)
        rows[name.partition(".")[0]].append([code(name), _types(sites), causes])
    blocks = [_INTRODUCTION, "Subjects: " + ", ".join(map(link, rows))]
    for subject, own in rows.items():
        blocks += [f"## {subject}", table(["Code", "Type", "Cause"], own)]
    return page("Codes of errors and findings", blocks)


def _types(sites: list[Site]) -> str:
    return ", ".join(sorted({_TYPES.get(site.maker, "message") for site in sites}))


def _causes(sites: list[Site]) -> str:
    causes = dict.fromkeys(prose(site.cause) for site in sites if site.cause)
    return "<br>".join(causes)
