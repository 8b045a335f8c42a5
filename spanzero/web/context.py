"""One request as a page sees it: the workbench, the account and what was posted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request, Response

from calib.errors import InputError
from spanzero.app.accounts import Account
from spanzero.app.fleet import analyser_named, status
from spanzero.app.overview import Overview
from spanzero.app.register import OpenRegister
from spanzero.web.errors import Forbidden
from spanzero.web.forms.form import Form
from spanzero.web.rendering import page
from spanzero.web.uploads import bare_name
from spanzero.web.workbench import Settings, Workbench

GET_AND_POST = ["GET", "POST"]


class PostedFile(NamedTuple):
    """A file of a request. Its `name` has no folder."""

    input_name: str
    name: str
    content: bytes


@dataclass(frozen=True)
class RequestContext:
    """A route takes it as `Viewer`, `Operator` or `Approver`, which also checks the role."""

    request: Request
    workbench: Workbench
    account: Account | None
    """None if the workbench has no accounts."""
    fields: dict[str, str] = field(default_factory=dict)
    files: list[PostedFile] = field(default_factory=list)

    @property
    def is_post(self) -> bool:
        return self.request.method == "POST"

    @property
    def action(self) -> str:
        """The value of the button that was pressed."""
        return self.fields.get("do", "")

    @property
    def db(self) -> OpenRegister:
        return self.workbench.db

    @property
    def settings(self) -> Settings:
        return self.workbench.settings

    def require(self, role: str) -> None:
        """Refuse an account that has neither this role nor a higher one."""
        if self.account and not self.account.may(role):
            raise Forbidden(
                f"This requires the role {role}, and your role is {self.account.role}.",
                f"Ask a colleague who has the role {role}.",
                code="request.role-too-low",
            )

    def supplied_by_account(self, *keys: str) -> tuple[str, ...]:
        """These keys for a person's name, if the user is signed in. They then get no field."""
        return keys if self.account else ()

    def overview(self, analyser: str, rules: str | None = None) -> Overview:
        """An analyser's check statuses today, by default under the workbench's rule set."""
        statuses = status(analyser, db=self.db, rules=rules or self.settings.rules)
        return Overview(analyser_named(analyser, db=self.db), statuses)

    def page(self, template: str, status: int = 200, /, **values: Any) -> Response:
        upload_limit = self.settings.largest_upload
        return page(self.request, template, status, upload_limit=upload_limit, **values)

    def form_page(
        self,
        form: Form,
        on_submit: Callable[[dict[str, Any]], Response],
        *names: str,
        template: str = "form.html",
        **values: Any,
    ) -> Response:
        """Show a form, or pass its table to `on_submit`.

        After an error, the form comes back as it was typed. `names` are those of `Form.show`.
        """
        if self.is_post:
            form.read(self.fields)
            if not form.edit_rows(self.action):
                try:
                    return on_submit(form.table())
                except InputError as error:
                    form.show(error, *names)
        return self.page(template, 422 if form.errors else 200, form=form, **values)


async def _read_posted(context: RequestContext) -> None:
    async with context.request.form(max_files=100, max_fields=50_000) as posted:
        for input_name, value in posted.multi_items():
            if isinstance(value, str):
                context.fields[input_name] = value
            elif name := bare_name(value.filename or ""):
                context.files.append(PostedFile(input_name, name, await value.read()))


def _context_for(role: str | None) -> Any:
    async def dependency(request: Request) -> RequestContext:
        context = RequestContext(request, request.app.state.workbench, request.state.account)
        if role:
            context.require(role)
        if context.is_post:
            await _read_posted(context)
        return context

    return Depends(dependency)


Anyone = Annotated[RequestContext, _context_for(None)]
Viewer = Annotated[RequestContext, _context_for("viewer")]
Operator = Annotated[RequestContext, _context_for("operator")]
Approver = Annotated[RequestContext, _context_for("approver")]
