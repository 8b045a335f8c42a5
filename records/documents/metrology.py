"""What ISO/IEC 17025, 7.8 adds to a document: who and for whom, uncertainty, and traceability."""

from collections.abc import Iterable

from reportlab.platypus import Flowable

from calib.decimals import shown
from procedures.result import Result, Traced
from records.documents.fonts import BOLD, formulas
from records.documents.page import RED, Heading
from records.documents.typeset import Typesetter


def issue_facts(heading: Heading) -> list[tuple[str, str | None]]:
    return [
        ("Customer", heading.customer or "the laboratory itself"),
        ("Place of work", heading.place or heading.laboratory.address or "not recorded"),
        ("Approved by", heading.approved_by),
    ]


def amendment(page: Typesetter, heading: Heading) -> list[Flowable]:
    words = f"This document amends and replaces {heading.supersedes}. The change: {heading.reason}"
    return [page.text(words, 9, BOLD, RED, spaceAfter=8)] * bool(heading.supersedes)


def uncertainty(page: Typesetter, result: Result) -> list[Flowable]:
    rows = []
    for criterion in result.criteria:
        if (budget := criterion.budget) and budget.expanded is not None:
            unit = criterion.unit * (criterion.unit != "1")
            lines = [(c.name, c.standard) for c in budget.contributions]
            lines += [
                ("Combined", budget.standard or 0.0),
                (f"Expanded, U (k = {budget.k:.2f})", budget.expanded),
            ]
            rows += [
                [formulas(criterion.label) * (not n), name, f"{shown(u, 2)} {unit}"]
                for n, (name, u) in enumerate(lines)
            ]
    story: list[Flowable] = []
    if rows:
        story += [
            *page.subsection("Uncertainty budget"),
            page.table(["Figure", "Input", "Standard uncertainty"], rows),
        ]
    return story + [page.note(words) for words in result.without_uncertainty()]


def traceability(page: Typesetter, references: Iterable[Traced]) -> list[Flowable]:
    rows = [
        [r.id, r.kind, r.certificate, r.issuer, str(r.expires)] for r in dict.fromkeys(references)
    ]
    if not rows:
        return [
            page.note("No certified reference is named, so metrological traceability is not shown.")
        ]
    return [page.table(["Reference", "Kind", "Certificate", "Issued by", "Expires"], rows)]
