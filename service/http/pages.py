"""The explorer, the OpenAPI page and signing in. Every asset comes from an installed package."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import FileResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

from heatsweep.service.http import guard
from heatsweep.service.http.answers import answer
from heatsweep.service.http.config import Config

_STATIC = Path(__file__).with_name("static")


def assets() -> dict[str, StaticFiles]:
    """By the path that they are served under."""
    folders = {"/static": _STATIC}
    for package, folder in (("plotly", "package_data"), ("fastapi_swagger", "resources")):
        spec = find_spec(package)
        if spec and spec.origin:
            folders[f"/lib/{package}"] = Path(spec.origin).with_name(folder)
    return {path: StaticFiles(directory=folder, follow_symlink=True) for path, folder in folders.items()}


def routes(config: Config) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    def explorer() -> Response:
        return FileResponse(_STATIC / "index.html")

    @router.get("/docs")
    def docs() -> Response:
        return FileResponse(_STATIC / "docs.html")

    @router.get("/session")
    async def session(request: Request) -> Response:
        return answer({"role": request.state.role, "signed_in": bool(config.token)})

    @router.get("/signin")
    def sign_in_page() -> Response:
        return guard.sign_in_page() if config.token else RedirectResponse("./", 303)

    @router.post("/signin")
    def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
        if not guard.role_of(config, token):
            return guard.sign_in_page(401, "This token is not valid.")
        response = RedirectResponse("./", 303)
        secure = request.url.scheme == "https"
        value = guard.session(token.strip())
        response.set_cookie(guard.COOKIE, value, guard.SESSION_SECONDS, secure=secure, httponly=True, samesite="strict")
        return response

    @router.post("/signout")
    def sign_out() -> Response:
        response = RedirectResponse("signin", 303)
        response.delete_cookie(guard.COOKIE)
        return response

    return router
