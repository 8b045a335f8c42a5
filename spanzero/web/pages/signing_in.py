"""Signing in and out."""

import re

from fastapi import APIRouter, Response

from spanzero.web.context import GET_AND_POST, Anyone, Viewer
from spanzero.web.errors import RequestError
from spanzero.web.guard import SIGN_IN, cookie_name
from spanzero.web.rendering import redirect

router = APIRouter()
_OWN_PAGE = re.compile(r"/\w[!-~]*", re.ASCII)


@router.api_route(SIGN_IN, methods=GET_AND_POST)
def sign_in(context: Anyone, then: str = "/") -> Response:
    """`then` is the page to open afterwards. An address on another site is ignored."""
    request, name = context.request, context.fields.get("name", "")
    if not context.workbench.requires_sign_in():
        return redirect("/")
    if not context.is_post:
        return context.page("sign_in.html", name=name, messages=())
    client = request.client.host if request.client else ""
    try:
        secret = context.workbench.sign_ins.begin(name, context.fields.get("password", ""), client)
    except RequestError as error:
        return context.page("sign_in.html", error.status, name=name, messages=error.messages)
    response = redirect(then if _OWN_PAGE.fullmatch(then) else "/")
    secure = request.url.scheme == "https"
    response.set_cookie(cookie_name(request), secret, httponly=True, secure=secure, samesite="lax")
    return response


@router.post("/sign-out")
def sign_out(context: Viewer) -> Response:
    """End the sign-in on the server too, so that a copy of the cookie is useless."""
    name = cookie_name(context.request)
    context.workbench.sign_ins.end(context.request.cookies.get(name, ""))
    response = redirect(SIGN_IN)
    response.delete_cookie(name)
    return response
