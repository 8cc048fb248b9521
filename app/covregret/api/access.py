"""Who may ask: API keys and other sites' origins, checked before the body is read."""

import hashlib
import hmac
import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from covregret.api.failures import failure_reply
from covregret.errors import CovregretError, ForbiddenError, UnauthorizedError

#: These hold no data, and a browser must load them before it can be given a key.
OPEN_PATHS = frozenset({"/health", "/ready", "/", "/docs", "/openapi.json"})
OPEN_FOLDERS = ("/static/", "/static-offline-docs/")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _header(scope: Scope, wanted: bytes) -> bytes | None:
    return next((value for name, value in scope["headers"] if name == wanted), None)


def _route(scope: Scope) -> str:
    return str(scope["path"]).removeprefix(scope["root_path"])


async def _refuse(error: CovregretError, scope: Scope, receive: Receive, send: Send) -> None:
    scope["notes"]["code"] = error.code
    await failure_reply(error)(scope, receive, send)


class Keys:
    def __init__(self, app: ASGIApp, keys: Sequence[str]) -> None:
        # Digests have one length, so comparing them shows nothing of a key's.
        self.app, self._digests = app, [hashlib.sha256(key.encode()).digest() for key in keys]

    def _admits(self, scope: Scope) -> bool:
        if scope["type"] != "http" or _route(scope) in OPEN_PATHS or _route(scope).startswith(OPEN_FOLDERS):
            return True
        scheme, _, key = (_header(scope, b"authorization") or b"").partition(b" ")
        digest = hashlib.sha256(key.strip()).digest()
        return sum(hmac.compare_digest(digest, known) for known in self._digests) > 0 and scheme.lower() == b"bearer"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._admits(scope):
            return await self.app(scope, receive, send)
        await _refuse(
            UnauthorizedError("The API key is missing or wrong; send Authorization: Bearer KEY."), scope, receive, send
        )
        return None


class Origins:
    def __init__(self, app: ASGIApp, listed: Sequence[str], *, keyed: bool) -> None:
        self._listed, self._keyed = [origin.rstrip("/").lower() for origin in listed], keyed
        exposed = ["X-Request-Id", "Retry-After", "Location"]
        self.app = CORSMiddleware(app, self._listed, ["*"], ["*"], expose_headers=exposed) if listed else app

    def _admits(self, scope: Scope) -> bool:
        if scope["type"] != "http" or (sent := _header(scope, b"origin")) is None:
            return True
        if _route(scope).startswith(OPEN_FOLDERS):  # without its scripts, the page could not even show a refusal
            return True
        origin = sent.decode("latin-1").lower()
        if origin in self._listed or "*" in self._listed:
            return True
        try:
            site = urlsplit(origin)
        except ValueError:
            return False
        # Any site can point its own name at this machine, so a loopback service with no key trusts no other name.
        rebound = (
            not self._keyed and is_loopback((scope.get("server") or [""])[0]) and not is_loopback(site.hostname or "")
        )
        return site.netloc.encode("latin-1") == (_header(scope, b"host") or b"-").lower() and not rebound

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._admits(scope):
            return await self.app(scope, receive, send)
        error = ForbiddenError(
            "Requests from that site are refused; list its origin in COVREGRET_CORS_ORIGINS. "
            "Behind a proxy, that includes the site at which the proxy serves this page."
        )
        await _refuse(error, scope, receive, send)
        return None
