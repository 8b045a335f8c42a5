"""What ISO/IEC 17025, 7.8 adds to a document: who and for whom, uncertainty, and traceability."""

from collections.abc import Mapping, Sequence

from reportlab.platypus import Flowable

from calib.decimals import two_digits
from calib.wording import named
from procedures.result import Budget, Criterion, Result
from procedures.rules.limit import with_unit
from records.documents.fonts import BOLD, formulas
from records.documents.page import RED, Heading
from records.documents.typeset import Typesetter

SIGNED = "electronic (PAdES), in this file; a printed copy does not carry it"

_FIGURES_ABREAST = 4
_NEGLIGIBLE = 0.01  # of the combined uncertainty, which such an input moves by 0.005 %


def laboratory_text(heading: Heading) -> str:
    name, address = heading.laboratory.name, heading.laboratory.address
    return f"{name or 'name not recorded'}, {address or 'address not recorded'}"


def issue_facts(heading: Heading) -> list[tuple[str, str | None]]:
    return [
        ("Laboratory", laboratory_text(heading)),
        ("Customer", heading.customer or "the laboratory itself"),
        ("Place of work", heading.place or "the laboratory"),
    ]


def people(heading: Heading) -> list[tuple[str, str | None]]:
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
        lines.insert(0, f"{replaced}\nThe change: {heading.reason}")
    return [page.text(line, 8.5, BOLD, RED, spaceAfter=8) for line in lines]


def uncertainty(page: Typesetter, result: Result) -> list[Flowable]:
    """The budgets side by side: a row for each input, and a column for each figure."""
    known = [(c, c.budget) for c in result.criteria if c.budget and c.budget.contributions]
    story = page.subsection("Uncertainty budget", 110) if known else []
    for first in range(0, len(known), _FIGURES_ABREAST):
        abreast = known[first : first + _FIGURES_ABREAST]
        inputs = list(dict.fromkeys(c.name for _, budget in abreast for c in budget.contributions))
        names = [*inputs, "Combined standard uncertainty", "Coverage factor, k", "Expanded, U"]
        cells = [_budget_column(budget, inputs) for _, budget in abreast]
        columns = ["Standard uncertainty from", *(_budget_heading(c) for c, _ in abreast)]
        story.append(page.table(columns, list(zip(names, *cells, strict=True))))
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
    """`results` are by the numbers that the document gives them, as a "section" or a "result"."""
    references = dict.fromkeys(r for result in results.values() for r in result.references)
    if not references:
        words = "No certified reference is named, so metrological traceability is not shown."
        return [page.text(words)]
    rows = [
        [r.id, r.kind, formulas(r.states), r.certificate, r.issuer, str(r.expires)]
        for r in references
    ]
    story: list[Flowable] = [
        page.text("These references were used, with their certificates.", 8),
        page.table(
            ["Reference", "Kind", "As certified", "Certificate", "Issued by", "Expires"], rows
        ),
    ]
    if lacking := [number for number, result in results.items() if result.lacks_traceability]:
        which = named(called, lacking)
        words = (
            f"Traceability is not shown for {which}: a gas or standard there has no certificate "
            "named."
        )
        story.append(page.text(words, 8, BOLD))
    return story
