"""Templates, and the responses that are made from them. A template escapes all that it prints."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from calib.decimals import format_number, two_digits
from calib.messages import Finding, Message
from calib.units import concentration_text
from calib.wording import counted, listed
from procedures.result import Result
from procedures.rules.limit import PROVENANCE_LABELS, PROVENANCES
from spanzero.version import SOFTWARE
from spanzero.web.charts import chart_of
from spanzero.web.forms.fields import label_of
from spanzero.web.forms.typed import is_blank
from spanzero.web.remedies import for_a_page

PDF = "application/pdf"
_ERROR_TITLES = {
    401: "Not signed in",
    403: "Not allowed",
    404: "Page not found",
    413: "Upload too large",
    500: "Internal error",
}


def link(path: str, **query: object) -> str:
    """An address with those query parameters that have a value."""
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


def _findings_of(result: Result) -> Sequence[Finding]:
    """A result that was stored by 0.1.0 has its findings only as text."""
    return result.finding_details or [
        Finding("finding.text-only", text, "", invalidates=text in result.unmet)
        for text in result.findings
    ]


def _is_number_or_blank(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.]*(e[-+]\d+)?", cell))


_TEMPLATES = Environment(
    loader=PackageLoader("spanzero.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {
    "link": link,
    "SOFTWARE": SOFTWARE,
    "PROVENANCES": PROVENANCES,
    "PROVENANCE_LABELS": PROVENANCE_LABELS,
}
_TEMPLATES.filters |= {
    "chart": chart_of,
    "concentration": concentration_text,
    "counted": counted,
    "findings": _findings_of,
    "for_a_page": for_a_page,
    "format_number": format_number,
    "two_digits": two_digits,
    "label": label_of,
    "listed": listed,
}
_TEMPLATES.tests["blank"] = is_blank
_TEMPLATES.tests["number_or_blank"] = _is_number_or_blank


def is_for_api(request: Request) -> bool:
    return bool(request.scope["path"].startswith("/api/"))


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    """Render a template. Besides `values` it gets the account, and `may(role)` to test its role."""
    account = getattr(request.state, "account", None)
    html = _TEMPLATES.get_template(template).render(
        account=account,
        may=lambda role: account is None or account.may(role),
        path=request.scope["path"],
        own_address=f"?{request.url.query}",
        **values,
    )
    return HTMLResponse(html, status)


def error_response(request: Request, status: int, messages: Sequence[Message]) -> Response:
    """An error page, or JSON for the API."""
    if is_for_api(request):
        errors = [asdict(message) | {"text": str(message)} for message in messages]
        return JSONResponse({"error": "\n".join(map(str, messages)), "errors": errors}, status)
    title = _ERROR_TITLES.get(status, "The request cannot be carried out")
    return page(request, "error.html", status, title=title, messages=messages)


def redirect(path: str, **query: object) -> Response:
    """Send the browser on to another page, which it loads with GET."""
    return RedirectResponse(link(path, **query), 303)


def download(name: str, content: bytes, media_type: str = "application/octet-stream") -> Response:
    """A file to save. Only a PDF that Spanzero made is displayed in the browser."""
    mode = "inline" if media_type == PDF else "attachment"
    ascii_name = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = f"{mode}; filename=\"{ascii_name}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
