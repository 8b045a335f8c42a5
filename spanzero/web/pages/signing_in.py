"""Signing in and out."""

import re

from fastapi import APIRouter, Response

from calib.errors import InputError
from spanzero.web.guard import SIGN_IN, cookie_name
from spanzero.web.rendering import see
from spanzero.web.sign_ins import TooManyTries
from spanzero.web.visit import GET_AND_POST, Anyone, Viewer

router = APIRouter()


@router.api_route(SIGN_IN, methods=GET_AND_POST)
def sign_in(visit: Anyone, then: str = "/") -> Response:
    request, name = visit.request, visit.fields.get("name", "")
    if not visit.workbench.asks_to_sign_in():
        return see("/")
    if not visit.posted:
        return visit.page("sign_in.html", name=name, error="")
    client = request.client.host if request.client else ""
    try:
        secret = visit.workbench.sign_ins.begin(name, visit.fields.get("password", ""), client)
    except InputError as error:
        status = 429 if isinstance(error, TooManyTries) else 401
        return visit.page("sign_in.html", status, name=name, error=str(error))
    answer = see(then if re.fullmatch(r"/\w[!-~]*", then, re.ASCII) else "/")
    secure = request.url.scheme == "https"
    answer.set_cookie(cookie_name(request), secret, httponly=True, secure=secure, samesite="lax")
    return answer


@router.post("/sign-out")
def sign_out(visit: Viewer) -> Response:
    name = cookie_name(visit.request)
    visit.workbench.sign_ins.end(visit.request.cookies.get(name, ""))
    answer = see(SIGN_IN)
    answer.delete_cookie(name)
    return answer
