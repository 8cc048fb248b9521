"""Serving under the path that a proxy gives the service."""

from collections.abc import Sequence

from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Receive, Scope, Send


class RootPath:
    """Takes a path with or without the root, since some proxies strip it. Routes find it in the scope's `root_path`."""

    def __init__(self, app: ASGIApp, root: str, routes: Sequence[BaseRoute]) -> None:
        self.app, self._root, self._routes = app, root, routes

    def _has_root(self, scope: Scope) -> bool:
        # Under the root /regret, the path /regret/archive has been stripped already.
        return scope["path"].startswith(f"{self._root}/") and all(
            route.matches(scope)[0] is Match.NONE for route in self._routes
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        if not self._has_root(scope):
            scope["path"] = self._root + scope["path"]
        scope["root_path"] = self._root
        return await self.app(scope, receive, send)
