"""The desk as a web application: who may do what, and how a refusal is answered."""

from collections.abc import Awaitable, Callable
from typing import Annotated
from urllib.parse import urlencode, urlsplit

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.exceptions import HTTPException

from vspsh.desk import action_routes, page_routes
from vspsh.desk.frame import page
from vspsh.desk.request_context import RequestContext
from vspsh.errors import AirflowError, RunError, SettingsError, VspshError, WarehouseError

_NOT_THE_USERS_FAULT = AirflowError, SettingsError, WarehouseError


def make_desk(identify: Callable[..., RequestContext], public_url: Callable[[], str]) -> FastAPI:
    """`identify` is a FastAPI dependency that refuses whoever may not read. `public_url` is the site's, or empty."""

    def admit(request: Request, context: Annotated[RequestContext, Depends(identify)]) -> None:
        request.state.context = context
        if request.method != "GET" and not context.may_write:
            raise HTTPException(403, "you may only read. A change needs Airflow's permission to trigger the bid DAG.")
        if request.method != "GET" and not _is_from_here(request, public_url()):
            raise HTTPException(
                403, "this request did not come from the desk's own pages. A program must send a token."
            )

    app = FastAPI(dependencies=[Depends(admit)], openapi_url=None)
    app.include_router(page_routes.router)
    app.include_router(action_routes.router)
    for kind in (VspshError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)

    @app.middleware("http")
    async def protect(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await answer(request)
        response.headers.setdefault("Cache-Control", "no-store")
        response.headers["Content-Security-Policy"] = "frame-ancestors 'self'"
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    return app


def _is_from_here(request: Request, public_url: str) -> bool:
    """Say whether a request is safe from forgery. Another site can make a browser send its cookie, but no token."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer" and token.strip():
        return True
    if site := request.headers.get("sec-fetch-site"):
        return site == "same-origin"
    own = {f"{url.scheme}://{url.netloc}" for url in map(urlsplit, (str(request.url), public_url))}
    return request.headers.get("origin") in own


def _refuse(request: Request, cause: Exception) -> Response:
    """Answer a person with a page or the login, and a program with JSON."""
    if isinstance(cause, HTTPException):
        status, words = cause.status_code, str(cause.detail)
    elif isinstance(cause, RequestValidationError):
        status, words = 422, " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in cause.errors())
    else:
        status = 404 if isinstance(cause, RunError) else 503 if isinstance(cause, _NOT_THE_USERS_FAULT) else 422
        words = str(cause)
    if request.method != "GET" or "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"detail": words}, status)
    root = request.scope["root_path"]
    if status == 401 or words == "Invalid JWT token":
        back = urlencode({"next": f"{request.url.path}{'?' * bool(request.url.query)}{request.url.query}"})
        return RedirectResponse(f"{root.rpartition('/')[0]}/api/v2/auth/login?{back}", 303)
    refusal = page(None, "refusal.html", words=words, root=root)
    refusal.status_code = status
    return refusal
