"""Adds routes together with their OpenAPI descriptions. The schemas come from the requests and replies."""

import json
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from covregret.api.access import OPEN_PATHS
from covregret.api.failures import PROBLEM_JSON, Failure
from covregret.api.routes.for_generators import for_generators
from covregret.readers.formats.multipart import file_fields

Endpoint = Callable[[Request], Awaitable[Response]]

_REFUSALS = {
    "4XX": "The request was refused; `code` says why.",
    "503": "The service is busy, or something that it needs is down. Try again after `Retry-After` seconds.",
}
#: Without an optional parameter, openapi-python-client's code for a body of two forms lacks an import.
_CONTENT_ENCODING = {
    "name": "Content-Encoding",
    "in": "header",
    "description": "`gzip`, if you have zipped the body.",
    "schema": {"type": "string"},
}
_EVENTS = {"type": "string", "description": "On request: `progress` events, then one `result` or `error` event."}


def _form(request: type[BaseModel]) -> dict[str, Any]:
    uploads = [name for name in request.model_fields if name in file_fields(request)]
    parts = {name: {"type": "string", "format": "binary", "description": f"The file for {name}."} for name in uploads}
    if "known" in request.model_fields and request.model_fields.keys() & {"decisions", "taken"}:
        parts["archive"] = {
            "type": "string",
            "format": "binary",
            "description": "One long table of costs and decisions.",
        }
    parts["request"] = {"type": "string", "description": "The other fields, as JSON.", "example": "{}"}
    return {"schema": {"type": "object", "properties": parts}}


class Routes:
    def __init__(self, app: FastAPI) -> None:
        self._app = app
        self._paths: dict[str, dict[str, Any]] = {}
        self._endpoints: dict[str, dict[str, Endpoint]] = {}
        self._models: dict[str, type[BaseModel]] = {}
        self._examples = json.loads(files("covregret.api.routes").joinpath("reply_examples.json").read_bytes())

    def _json(self, model: type[BaseModel]) -> dict[str, Any]:
        self._models[model.__name__] = model
        return {"schema": {"$ref": f"#/components/schemas/{model.__name__}"}}

    def _example(self, name: str) -> dict[str, Any]:
        """A new route has none until `make openapi` has run, which must be able to start the service first."""
        return {"example": self._examples[name]} if name in self._examples else {}

    def hidden(self, method: str, path: str, endpoint: Endpoint) -> None:
        """A route that is no part of the API. A path has one Route, so that a 405 lists all its methods."""
        if path not in self._endpoints:
            by_method = self._endpoints.setdefault(path, {})

            async def dispatch(request: Request) -> Response:
                request.scope["route"] = route
                return await by_method["GET" if request.method == "HEAD" else request.method](request)

            route = Route(path, dispatch, methods=[method])
            self._app.router.routes.append(route)
        route = next(each for each in self._app.router.routes if isinstance(each, Route) and each.path == path)
        route.methods = {*(route.methods or ()), method}
        self._endpoints[path][method] = endpoint

    def add(
        self,
        name: str,
        endpoint: Endpoint,
        route: str,
        summary: str,
        *,
        request: type[BaseModel] | None = None,
        example: dict[str, Any] | None = None,
        replies: dict[int, type[BaseModel] | str],
        parameters: list[dict[str, Any]] | None = None,
    ) -> None:
        """`route` is a method and a path. A reply is a model, or else a description of plain text or of no content."""
        method, path = route.split()
        self.hidden(method, path, endpoint)
        responses: dict[str, Any] = {}
        for status, reply in replies.items():
            if isinstance(reply, str):
                responses[str(status)] = {"description": reply} | (
                    {} if status == 204 else {"content": {"text/plain": {}}}
                )
            else:
                example_name = "202" if status == 202 else name
                responses[str(status)] = {
                    "description": reply.__doc__,
                    "content": {"application/json": self._json(reply) | self._example(example_name)},
                }
        responses |= {
            code: {"description": text, "content": {PROBLEM_JSON: self._json(Failure) | self._example(code)}}
            for code, text in _REFUSALS.items()
        }
        operation: dict[str, Any] = {"operationId": name, "summary": summary, "responses": responses}
        parameters = [*(parameters or ()), *([_CONTENT_ENCODING] if request else ())]
        operation |= {"parameters": parameters} if parameters else {}
        operation |= {"security": []} if path in OPEN_PATHS else {}
        if request:
            content = {"application/json": self._json(request) | {"example": example}}
            content |= {"multipart/form-data": _form(request)} if method != "PATCH" else {}
            operation["requestBody"] = {"required": True, "description": request.__doc__, "content": content}
            if "{" not in path:
                responses["200"]["content"]["text/event-stream"] = {"schema": _EVENTS}
        self._paths.setdefault(path, {})[method.lower()] = operation

    def document(self) -> dict[str, Any]:
        models = [(model, "validation") for model in self._models.values()]
        schemas = models_json_schema(models, ref_template="#/components/schemas/{model}")[1]["$defs"]  # type: ignore[arg-type]
        for schema in schemas.values():
            if schema.get("additionalProperties") is not False:  # a reply, whose fields are always present
                schema["required"] = list(schema["properties"])
        key = {"type": "http", "scheme": "bearer", "description": "Needed where COVREGRET_API_KEYS is set."}
        return {
            "openapi": "3.1.0",
            "info": {"title": self._app.title, "description": self._app.description, "version": self._app.version},
            "security": [{}, {"key": []}],
            "paths": self._paths,
            "components": {"schemas": for_generators(schemas), "securitySchemes": {"key": key}},
        }
