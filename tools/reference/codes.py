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


def codes_page() -> str:
    """One table for each subject, which is the part of a code before the dot."""
    rows = defaultdict(list)
    for name, sites in all_codes().items():
        rows[name.partition(".")[0]].append([code(name), _types(sites), _causes(sites)])
    blocks = [_INTRODUCTION, "Subjects: " + ", ".join(map(link, rows))]
    for subject, own in rows.items():
        blocks += [f"## {subject}", table(["Code", "Type", "Cause"], own)]
    return page("Codes of errors and findings", blocks)


def _types(sites: list[Site]) -> str:
    return ", ".join(sorted({_TYPES.get(site.maker, "message") for site in sites}))


def _causes(sites: list[Site]) -> str:
    causes = dict.fromkeys(prose(site.cause) for site in sites if site.cause)
    return "<br>".join(causes) or "…"
