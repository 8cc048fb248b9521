"""Keys, origins, logs and metrics."""

import http.client
import json
from contextlib import closing

import httpx
import pytest

import covregret
from covregret.api import server as launcher
from oracles import BEST, COSTS, PICK_ONE
from servers import ROOT, serving, wait_for

ARCHIVE = {"costs": COSTS, "decisions": BEST}
KEY = {"Authorization": "Bearer sesame"}


@pytest.fixture(scope="module")
def keyed():
    with serving(
        "--workers", "2", api_keys="other, sesame", cors_origins="https://desk.example", processes=1
    ) as server:
        yield server


@pytest.mark.parametrize("sent", [None, "Bearer sesam", "Bearer ", "Basic sesame", "sesame", "Bearer other, sesame"])
@pytest.mark.parametrize("route", ["/regret/archive", "/metrics", "/static/../metrics"])
def test_a_wrong_key_is_refused_before_the_body_is_sent(keyed, route, sent):
    with closing(http.client.HTTPConnection(keyed.url.removeprefix("http://"), timeout=20)) as connection:
        connection.request("POST", route, headers={"Content-Length": 1000} | ({"Authorization": sent} if sent else {}))
        assert connection.getresponse().status == (404 if ".." in route else 401)


def test_a_key_admits_and_the_probes_need_none(keyed, no_proxy):
    assert all(keyed.http.get(route).is_success for route in ("/health", "/ready"))
    with covregret.Client(keyed.url, api_key="sesame") as client:
        assert client.from_archive(COSTS, BEST).regret.estimate == -0.5
    with covregret.Client(keyed.url) as client, pytest.raises(covregret.UnauthorizedError):
        client.from_archive(COSTS, BEST)


def test_only_a_listed_origin_may_call(keyed):
    def call(origin):
        return keyed.http.post("/regret/archive", json=ARCHIVE, headers=KEY | {"Origin": origin})

    assert [call(origin).status_code for origin in (keyed.url, "https://desk.example.org", "null", "http://[")] == [
        200,
        403,
        403,
        403,
    ]
    assert call("https://desk.example").headers["access-control-allow-origin"] == "https://desk.example"
    asking = {"Origin": "https://desk.example", "Access-Control-Request-Method": "POST"}
    assert keyed.http.options("/regret/archive", headers=asking).is_success


def test_a_site_that_points_its_name_at_loopback_is_refused(server):
    headers = {"Origin": "http://site.example", "Host": "site.example"}
    assert server.http.post("/regret/archive", json=ARCHIVE, headers=headers).json()["code"] == "forbidden"


@pytest.mark.parametrize(
    ("host", "keys", "warned"), [("0.0.0.0", "", True), ("0.0.0.0", "k", False), ("::1", "", False)]
)
def test_listening_elsewhere_with_no_key_is_warned_of(monkeypatch, capsys, host, keys, warned):
    monkeypatch.setattr(launcher.uvicorn, "run", lambda *_, **__: None)
    monkeypatch.setenv("COVREGRET_API_KEYS", keys)
    launcher.serve(host, 8000, 1)
    assert ("COVREGRET_API_KEYS" in capsys.readouterr().err) == warned


@pytest.mark.parametrize("field", ["costs", "problem", "archive"])
def test_a_path_in_a_request_is_never_opened(server, field):
    path = ROOT / "examples" / ("one_mode.json" if field == "problem" else "rates.csv")
    fields = {"costs": [[1, 2, 3], [3, 2, 1]] * 30, "decisions": [[1, 0, 0], [0, 0, 1]] * 30, field: str(path)}
    assert server.http.post("/regret/archive", json=fields).json()["code"] == "invalid_input"


def test_each_request_has_one_log_line_with_its_id_and_nothing_of_the_users(keyed):
    reply = keyed.http.post(
        "/regret/archive?private", json={"costs": {"private": ["private"]}, "decisions": BEST}, headers=KEY
    )
    keyed.http.get("/private", headers=KEY)
    (line,) = wait_for(
        lambda: [line for line in keyed.log.read_text().splitlines() if reply.headers["x-request-id"] in line]
    )
    assert json.loads(line).items() >= {"route": "/regret/archive", "status": 422, "code": "invalid_input"}.items()
    assert not any(secret in keyed.log.read_text() for secret in ("private", "sesame"))


def test_metrics_add_up_over_the_servers_processes(keyed):
    wait_for(lambda: keyed.log.read_text().count("startup complete") == 2)
    with httpx.Client(base_url=keyed.url, headers=KEY | {"Connection": "close"}, trust_env=False) as fresh:
        replies = [fresh.post("/regret/problem", json={"problem": PICK_ONE, "costs": COSTS}) for _ in range(30)]
        wait_for(
            lambda: 'covregret_requests_total{route="/regret/problem",status="200"} 30.0' in fresh.get("/metrics").text
        )
        for text in (fresh.get("/metrics").text for _ in range(6)):
            assert f"covregret_solves_total {sum(reply.json()['solves'] for reply in replies)}.0" in text
            assert 'covregret_request_seconds_count{route="/regret/problem"} 30.0' in text
            assert "covregret_queue 0.0" in text
