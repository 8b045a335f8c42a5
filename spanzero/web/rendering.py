"""Templates and the answers made from them. Whatever a template prints is escaped."""

import re
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from calib.decimals import format_number
from calib.units import concentration_text
from calib.wording import counted, listed
from procedures.rules.limit import PROVENANCES
from spanzero.version import SOFTWARE
from spanzero.web.charts import chart_of
from spanzero.web.forms.fields import label_of
from spanzero.web.forms.form import is_blank
from spanzero.web.wording import for_a_page

_TITLES = {401: "Not signed in", 403: "Not allowed", 404: "No such page", 413: "Too large"}


def link(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


_TEMPLATES = Environment(
    loader=PackageLoader("spanzero.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"link": link, "SOFTWARE": SOFTWARE, "PROVENANCES": PROVENANCES}
_TEMPLATES.filters |= {
    "chart": chart_of,
    "concentration": concentration_text,
    "counted": counted,
    "label": label_of,
    "listed": listed,
    "plain": for_a_page,
    "shown": format_number,
}
_TEMPLATES.tests["blank"] = is_blank
_TEMPLATES.tests["figure"] = lambda text: bool(re.fullmatch(r"[-+−]?[\d.]*(e[-+]\d+)?", text))


def page(request: Request, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    account = getattr(request.state, "account", None)
    html = _TEMPLATES.get_template(template).render(
        account=account,
        may=lambda role: account is None or account.may(role),
        path=request.scope["path"],
        here=f"?{request.url.query}",
        **context,
    )
    return HTMLResponse(html, status)


def refusal(request: Request, status: int, words: str) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"error": words}, status)
    title = _TITLES.get(status, "That cannot be done")
    return page(request, "refusal.html", status, title=title, words=for_a_page(words))


def see(path: str, **query: object) -> Response:
    return RedirectResponse(link(path, **query), 303)


def download(name: str, content: bytes, kind: str = "application/octet-stream") -> Response:
    """Only our own PDFs are shown in the browser."""
    how = "inline" if kind == "application/pdf" else "attachment"
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = f"{how}; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=kind, headers={"Content-Disposition": disposition})
