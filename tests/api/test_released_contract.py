"""Nothing that a release promised has gone. Its OpenAPI document is kept as a fixture, and never changed."""

import json

import pytest

from servers import ROOT

TODAY = json.loads((ROOT / "openapi/openapi.json").read_text())
RELEASES = sorted((ROOT / "tests/fixtures").glob("openapi-*.json"))


def default_of(field):
    return field.get("default", field.get("x-default"))


def lost(released, today):
    """What a program written against `released` would miss today."""
    for path, methods in released["paths"].items():
        for method, operation in methods.items():
            now = today["paths"].get(path, {}).get(method, {})
            if now.get("operationId") != operation["operationId"]:
                yield f"{method} {path}"
            elif not operation["responses"].keys() <= now["responses"].keys():
                yield f"a status of {method} {path}"
    for name, schema in released["components"]["schemas"].items():
        now = today["components"]["schemas"].get(name, {"properties": {}})
        # Replies with a field `d` are closed too, for a generator's sake.
        is_request = schema.get("additionalProperties") is False and "d" not in schema["properties"]
        if is_request and not set(now.get("required", ())) <= set(schema.get("required", ())):
            yield f"{name} requires more"
        for field, described in schema["properties"].items():
            if field not in now["properties"]:
                yield f"{name}.{field}"
            elif not set(described.get("enum", ())) <= set(now["properties"][field].get("enum", ())):
                yield f"a value of {name}.{field}"
            elif default_of(described) != default_of(now["properties"][field]):
                yield f"the default of {name}.{field}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_no_released_route_or_field_has_gone(release):
    assert list(lost(json.loads(release.read_text()), TODAY)) == []


def test_a_lost_route_or_field_would_be_noticed():
    released, poorer = (json.loads(RELEASES[0].read_text()) for _ in range(2))
    del poorer["paths"]["/compare"], poorer["components"]["schemas"]["Report"]["properties"]["bracket"]
    assert list(lost(released, poorer)) == ["post /compare", "Report.bracket"]


def test_a_changed_default_would_be_noticed():
    released = json.loads(RELEASES[0].read_text())
    released["components"]["schemas"]["ArchiveRequest"]["properties"]["confidence"]["default"] = 0.9
    assert list(lost(released, TODAY)) == ["the default of ArchiveRequest.confidence"]
