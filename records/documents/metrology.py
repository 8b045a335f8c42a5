"""What ISO/IEC 17025, 7.8 requires of a document: the parties, uncertainty and traceability."""

from collections.abc import Mapping, Sequence

from reportlab.platypus import Flowable

from calib.decimals import two_digits
from calib.wording import named
from procedures.result import Budget, Criterion, Result
from procedures.rules.limit import with_unit
from records.documents.fonts import BOLD, formulas
from records.documents.page import RED, Heading
from records.documents.typeset import Typesetter

SIGNED = "electronic (PAdES); valid only in the PDF file, not on a printed copy"

_BUDGETS_PER_TABLE = 4
_NEGLIGIBLE = 0.01  # of the combined uncertainty; a smaller input changes it by under 0.005 %


def laboratory_text(heading: Heading) -> str:
    name, address = heading.laboratory.name, heading.laboratory.address
    return f"{name or 'name not recorded'}, {address or 'address not recorded'}"


def issue_facts(heading: Heading) -> list[tuple[str, str | None]]:
    """The laboratory, the customer and the place of the work."""
    return [
        ("Laboratory", laboratory_text(heading)),
        ("Customer", heading.customer or "the laboratory itself"),
        ("Place of work", heading.place or "the laboratory"),
    ]


def people(heading: Heading) -> list[tuple[str, str | None]]:
    """Who prepared, approved and signed the document."""
    return [
        ("Prepared by", f"{heading.by}, with {heading.software}"),
        ("Approved by", heading.approved_by),
        ("Laboratory's signature", SIGNED if heading.signed else None),
    ]


def warnings(page: Typesetter, heading: Heading) -> list[Flowable]:
    """What a reader must see before any verdict."""
    lines = list(heading.cautions)
    if heading.supersedes:
        replaced = f"This document amends and replaces {heading.supersedes}."
        lines.insert(0, f"{replaced}\nReason for the amendment: {heading.reason}")
    return [page.text(line, 8.5, BOLD, RED, spaceAfter=8) for line in lines]


def uncertainty(page: Typesetter, result: Result) -> list[Flowable]:
    """The budgets side by side: a row for each input, and a column for each figure."""
    known = [(c, c.budget) for c in result.criteria if c.budget and c.budget.contributions]
    story = page.subsection("Measurement uncertainty budget", 110) if known else []
    for first in range(0, len(known), _BUDGETS_PER_TABLE):
        group = known[first : first + _BUDGETS_PER_TABLE]
        inputs = list(dict.fromkeys(c.name for _, budget in group for c in budget.contributions))
        names = [
            *inputs,
            "Combined standard uncertainty",
            "Coverage factor, k",
            "Expanded uncertainty, U",
        ]
        cells = [_budget_column(budget, inputs) for _, budget in group]
        columns = ["Source of standard uncertainty", *(_budget_heading(c) for c, _ in group)]
        story.append(page.table(columns, list(zip(names, *cells, strict=True)), totals=3))
    return story + [page.note(words) for words in result.without_uncertainty()]


def _budget_heading(criterion: Criterion) -> str:
    label = formulas(criterion.label)
    return label if criterion.unit in ("", "1") else f"{label}\nin {criterion.unit}"


def _budget_column(budget: Budget, inputs: Sequence[str]) -> list[str]:
    combined = budget.standard or 0.0
    sizes = {
        c.name: two_digits(c.standard) if c.standard >= _NEGLIGIBLE * combined else "negligible"
        for c in budget.contributions
    }
    totals = [two_digits(combined), f"{budget.k:.2f}", two_digits(budget.expanded or 0.0)]
    return [*(sizes.get(name, "–") for name in inputs), *totals]


def expanded_text(criterion: Criterion) -> str:
    """U with its unit, or a dash."""
    if not criterion.budget or criterion.budget.expanded is None:
        return "–"
    return with_unit(f"±{two_digits(criterion.budget.expanded)}", criterion.unit)


def traceability(page: Typesetter, results: Mapping[int, Result], called: str) -> list[Flowable]:
    """The certified references of the `results`, whose keys are `called` "section" or "result"."""
    references = dict.fromkeys(r for result in results.values() for r in result.references)
    if not references:
        words = "No certified reference was recorded, so metrological traceability is not shown."
        return [page.text(words)]
    rows = [
        [r.id, r.kind, formulas(r.states), r.certificate, r.issuer, str(r.expires)]
        for r in references
    ]
    story: list[Flowable] = [
        page.text("The following certified references were used.", 8),
        page.table(
            ["Reference", "Type", "Certified value", "Certificate", "Issued by", "Expires"], rows
        ),
    ]
    untraced = [number for number, result in results.items() if result.lacks_traceability]
    if untraced:
        words = (
            f"Traceability is not shown for {named(called, untraced)}: no certificate was "
            "recorded for at least one gas or standard."
        )
        story.append(page.text(words, 8, BOLD))
    return story
