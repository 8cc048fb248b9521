"""The OpenAPI document. Routes read their own bodies, so their schemas are added here from the contract."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from covregret.api.failures import PROBLEM_JSON
from covregret.contract.replies import Failure

_REFUSALS = {
    "4XX": "The request was refused; `code` says why.",
    "503": "The service is busy, or something that it needs is down. Try again after `Retry-After` seconds.",
}


class Schemas:
    """Collects the models that routes refer to."""

    def __init__(self) -> None:
        self._models: dict[str, type[BaseModel]] = {}

    def reference(self, model: type[BaseModel]) -> dict[str, str]:
        self._models[model.__name__] = model
        return {"$ref": f"#/components/schemas/{model.__name__}"}

    def operation(
        self, reply: type[BaseModel] | None, request: type[BaseModel] | None = None, example: Any = None
    ) -> dict[str, Any]:
        refusal = {PROBLEM_JSON: {"schema": self.reference(Failure)}}
        responses: dict[str, Any] = {
            code: {"description": text, "content": refusal} for code, text in _REFUSALS.items()
        }
        if reply:
            responses["200"] = {
                "description": reply.__doc__,
                "content": {"application/json": {"schema": self.reference(reply)}},
            }
        if not request:
            return {"responses": responses}
        content = {"application/json": {"schema": self.reference(request), "example": example}}
        return {"responses": responses, "requestBody": {"required": True, "content": content}}

    def document(self, app: FastAPI) -> dict[str, Any]:
        document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
        _, found = models_json_schema(
            [(model, "validation") for model in self._models.values()], ref_template="#/components/schemas/{model}"
        )
        document["components"] = {"schemas": found["$defs"]}
        return document


if __name__ == "__main__":
    from covregret.api.app import create_app
    from covregret.api.settings import Settings

    print(json.dumps(create_app(Settings.model_construct()).openapi(), indent=1))
