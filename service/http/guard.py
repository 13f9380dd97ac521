"""Who may ask: tokens, the browser's session, and the Host and Origin of a request."""

import hmac
import time
from importlib.resources import files
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatsweep.service.http.answers import Refusal
from heatsweep.service.http.config import Config
from heatsweep.service.http.protocol import TOKEN, is_loopback

COOKIE = "heatsweep_session"
SESSION_SECONDS = 12 * 3600

_OPEN = ("/healthz", "/signin")
_READING = ("/v1/runs/", "/signout")
"""Where a POST changes nothing."""
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; object-src 'none'; "
        b"base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"private, no-cache"),
]


def role_of(config: Config, token: str) -> str | None:
    """`write`, `read` or None."""
    return next((role for role, expected in _tokens(config) if _same(expected, token.strip())), None)


def session(token: str, until: int | None = None) -> str:
    """A cookie's value. It does not hold the token, and ends with it."""
    until = int(time.time()) + SESSION_SECONDS if until is None else until
    return f"{until}.{hmac.new(token.encode(), f'session until {until}'.encode(), 'sha256').hexdigest()}"


def sign_in_page(status: int = 200, message: str = "") -> Response:
    page = files(__package__).joinpath("static/signin.html").read_text("utf-8").replace("<!--message-->", message)
    return HTMLResponse(page, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)


class Guard:
    """Middleware. It leaves the role in the request's state."""

    def __init__(self, app: ASGIApp, config: Config) -> None:
        self.app = app
        self.config = config

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        request = HTTPConnection(scope)
        handler = self.app
        try:
            request.state.role = role = self._admit(request)
            if role == "read" and scope["method"] not in ("GET", "HEAD") and not scope["path"].startswith(_READING):
                raise Refusal(403, "this token may only read")
        except Refusal as refusal:
            is_page = refusal.status == 401 and scope["path"] in ("/", "/docs")
            handler = sign_in_page(401) if is_page else refusal.response()
        return await handler(scope, receive, send_with_headers)

    def _admit(self, request: HTTPConnection) -> str | None:
        if not self.config.token:
            if not is_loopback(_host_name(request.headers.get("host", ""))):
                raise Refusal(403, f"without {TOKEN}, this server answers only to localhost or a loopback address")
            _require_own_origin(request)
            return "write"
        if request.scope["path"] in _OPEN:
            _require_own_origin(request)
            return None
        if "authorization" in request.headers:
            scheme, _, token = request.headers["authorization"].partition(" ")
            if scheme.lower() == "bearer" and (role := role_of(self.config, token)):
                return role
            raise Refusal(401, "this token is not valid")
        cookie = request.cookies.get(COOKIE, "")
        until = cookie.partition(".")[0][:12]
        if until.isdecimal() and int(until) > time.time():
            for role, token in _tokens(self.config):
                if _same(session(token, int(until)), cookie):
                    _require_own_origin(request)
                    return role
        raise Refusal(401, f'this server needs a token: send "Authorization: Bearer …", or set {TOKEN} for heatsweep')


def _tokens(config: Config) -> list[tuple[str, str]]:
    return [(role, token) for role, token in (("write", config.token), ("read", config.read_token)) if token]


def _same(expected: str, given: str) -> bool:
    return hmac.compare_digest(expected.encode(), given.encode(errors="replace"))


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _require_own_origin(request: HTTPConnection) -> None:
    """Behind a proxy that rewrites Host, the browser's own word that the page is ours counts."""
    headers = request.headers
    if "origin" not in headers or headers.get("sec-fetch-site") == "same-origin":
        return
    if headers["origin"].partition("://")[2].lower() != headers.get("host", "").lower():
        raise Refusal(403, "this server does not answer to pages of another origin")
