import copy
import json
import re

import pytest

import covregret
from covregret import questions
from oracles import BEST, COSTS
from servers import ROOT, serving

EXAMPLES = {question.route: question.example for question in questions.by_function().values()}
DOCUMENT = json.loads((ROOT / "openapi/openapi.json").read_text())


def test_the_service_and_the_function_agree_under_curls_content_type(server):
    body = json.dumps({"costs": COSTS, "decisions": BEST})
    reply = server.http.post(
        "/regret/archive", content=body, headers={"Content-Type": "application/x-www-form-urlencoded"}
    )
    assert reply.json() == covregret.from_archive(COSTS, BEST).model_dump(mode="json")


def test_the_committed_openapi_document_is_current(server):
    assert server.http.get("/openapi.json").json() == DOCUMENT, "run `make openapi`"


def test_every_field_has_a_description():
    for name, schema in DOCUMENT["components"]["schemas"].items():
        for field, described in schema["properties"].items():
            assert described.get("description"), f"{name}.{field}"


@pytest.mark.parametrize(
    "route", [route for route in DOCUMENT["paths"] if "post" in DOCUMENT["paths"][route] and "{" not in route]
)
def test_every_example_works(server, route):
    example = DOCUMENT["paths"][route]["post"]["requestBody"]["content"]["application/json"]["example"]
    assert server.http.post(route, json=example).status_code == 200


def test_the_docs_page_loads_nothing_from_the_network(server):
    links = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(links) >= 2
    assert all(re.match("/[^/]", link) and server.http.get(link).is_success for link in links)


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "code"),
    [
        ("POST", "/regret/archive", '{"costs": [[1,', 400, "malformed"),
        ("POST", "/regret/archive", "[]", 422, "invalid_input"),
        ("POST", "/regret/archive", '{"costs": [1, NaN], "decisions": [1, 0]}', 422, "invalid_input"),
        ("POST", "/regret/archive", json.dumps({"x" * 10**5: 1}), 422, "invalid_input"),
        ("GET", "/nowhere", None, 404, "not_found"),
        ("GET", "/saa", None, 405, "method_not_allowed"),
    ],
    ids=range(6),
)
def test_errors_are_short_problem_documents(server, method, route, body, status, code):
    reply = server.http.request(method, route, content=body)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert set(reply.json()) == {"status", "title", "detail", "code", "field"}
    assert reply.json()["code"] == code
    assert len(reply.content) < 500


ODDITIES = [
    None,
    True,
    -1,
    0,
    1e308,
    1e-320,
    1e55,
    10**30,
    float("nan"),
    "",
    "x",
    [],
    {},
    [[]],
    [None],
    [1e50, 1],
    [[1], 2],
]


def places(value):
    for key in value if isinstance(value, dict) else range(min(len(value), 2)) if isinstance(value, list) else ():
        yield (key,)
        yield from ((key, *rest) for rest in places(value[key]))


def with_each_replaced(example, oddities):
    for *path, last in places(example):
        for oddity in oddities:
            request = parent = copy.deepcopy(example)
            for step in path:
                parent = parent[step]
            parent[last] = oddity
            yield request


@pytest.mark.parametrize("route", EXAMPLES)
def test_no_odd_value_in_any_place_gives_a_500(server, route):
    for request in with_each_replaced(EXAMPLES[route], ODDITIES):
        assert server.http.post(route, content=json.dumps(request)).status_code < 500, request


def test_saa_can_be_switched_off():
    with serving(saa="off") as server:
        assert server.http.post("/saa", json=EXAMPLES["/saa"]).status_code == 404
        assert "/saa" not in server.http.get("/openapi.json").json()["paths"]
