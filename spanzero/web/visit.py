"""One request, as a page sees it: the workbench, the account and what was posted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request, Response

from calib.errors import InputError
from records.entries import Document
from records.register.accounts import Account
from records.register.register import Register
from spanzero.app.files import Place
from spanzero.app.fleet import status
from spanzero.app.overview import Overview
from spanzero.web.forms.form import Form
from spanzero.web.rendering import page
from spanzero.web.uploads import bare_name
from spanzero.web.workbench import Workbench

GET_AND_POST = ["GET", "POST"]


@dataclass(frozen=True)
class RequestContext:
    request: Request
    workbench: Workbench
    account: Account | None
    """None where the workbench has no accounts."""
    fields: dict[str, str] = field(default_factory=dict)
    files: list[tuple[str, str, bytes]] = field(default_factory=list)
    """Of each: its input's name, its own, and its content."""

    @property
    def posted(self) -> bool:
        return self.request.method == "POST"

    @property
    def action(self) -> str:
        return self.fields.get("do", "")

    @property
    def register(self) -> Register:
        return self.workbench.register

    @property
    def db(self) -> Place:
        return self.workbench.db

    def require(self, role: str) -> None:
        if self.account and not self.account.may(role):
            raise HTTPException(403, f"This needs the role {role}; yours is {self.account.role}.")

    def own(self, *keys: str) -> tuple[str, ...]:
        """The keys for a person's name, which nobody types who has signed in."""
        return keys if self.account else ()

    def overview(self, analyser: str, rules: str | None = None) -> Overview:
        standings = status(analyser, db=self.db, rules=rules or self.workbench.settings.rules)
        return Overview(self.register.fleet.analyser(analyser), standings)

    def fates(self, documents: Sequence[Document]) -> dict[str, Any]:
        """What has become of some documents, for the table of them."""
        issued = self.register.issued
        return {
            "replaced": {document.supersedes: document for document in issued.documents()},
            "voided": {d.number: issued.voided_beneath(d.number) for d in documents},
            "doubted": self.register.doubted_documents() if documents else {},
        }

    def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        largest = self.workbench.settings.largest_upload
        return page(self.request, template, status, largest=largest, **context)

    def form_page(
        self,
        form: Form,
        act: Callable[[dict[str, Any]], Response],
        *sources: str,
        template: str = "form.html",
        **context: Any,
    ) -> Response:
        """Show a form, or act on its table. An error brings it back as it was typed."""
        if self.posted:
            form.read(self.fields)
            if not form.edit_rows(self.action):
                try:
                    return act(form.table())
                except InputError as error:
                    form.blame(error, *sources)
        return self.page(template, 422 if form.errors else 200, form=form, **context)


def _visit_as(role: str | None) -> Any:
    async def visit(request: Request) -> RequestContext:
        account: Account | None = request.state.account
        found = RequestContext(request, request.app.state.workbench, account)
        if role:
            found.require(role)
        if found.posted:
            async with request.form(max_files=100, max_fields=50_000) as sent:
                for name, value in sent.multi_items():
                    if isinstance(value, str):
                        found.fields[name] = value
                    elif own := bare_name(value.filename or ""):
                        found.files.append((name, own, await value.read()))
        return found

    return Depends(visit)


Anyone = Annotated[RequestContext, _visit_as(None)]
Viewer = Annotated[RequestContext, _visit_as("viewer")]
Operator = Annotated[RequestContext, _visit_as("operator")]
Approver = Annotated[RequestContext, _visit_as("approver")]
