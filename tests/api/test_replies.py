"""Replies count toward the limits, and the log tells the truth about streams."""

import asyncio
import json
import socket
from contextlib import closing

import pytest
from starlette.responses import Response

from cells import hard_milp
from covregret.api.settings import Settings
from covregret.api.telemetry.metrics import Metrics
from covregret.api.workers import runner
from covregret.api.workers.outbox import Outbox
from oracles import BEST, COSTS
from servers import serving, wait_for

STREAM = {"Accept": "text/event-stream"}


@pytest.fixture(scope="module")
def tight():
    with serving(processes=1, max_body_mb=20, max_in_flight_mb=14) as server:
        yield server


def asking_for(megabytes):
    problem, draws = {"lower": 0, "upper": 1}, {"mean": [0] * 128, "std": 1}
    return {"problem": problem, "distribution": draws, "scenarios": 2048 * megabytes, "return_decisions": True}


def last_event(reply):
    kind, data = reply.text.strip().split("\n\n")[-1].split("\n")
    return kind, json.loads(data.removeprefix("data: "))


def test_a_small_request_cannot_ask_for_a_reply_past_the_limit(tight):
    reply = tight.http.post("/regret/problem", json=asking_for(32))
    assert reply.status_code == 413 and "reply would take" in reply.text and "MAX_BODY_MB" in reply.text


def test_an_unread_reply_takes_room_until_its_caller_leaves(tight):
    body = json.dumps(asking_for(16))
    with closing(socket.socket()) as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        deaf.connect(("127.0.0.1", tight.http.base_url.port))
        deaf.sendall(f"POST /regret/problem HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
        assert deaf.recv(12) == b"HTTP/1.1 200"
        refusal = tight.http.post("/regret/problem", json=asking_for(1))
        assert (refusal.status_code, refusal.json()["code"], refusal.headers["retry-after"]) == (503, "busy", "1")
        assert last_event(tight.http.post("/regret/problem", json=asking_for(1), headers=STREAM))[1]["code"] == "busy"
        assert tight.http.post("/regret/archive", json={"costs": COSTS, "decisions": BEST}).is_success
    wait_for(lambda: tight.http.post("/regret/problem", json=asking_for(1)).is_success)
    _, result = last_event(tight.http.post("/regret/problem", json=asking_for(1), headers=STREAM))
    assert len(result["decisions"]) == 2048


def test_a_caller_who_stops_reading_is_given_up():
    scope, sent = {"type": "http", "notes": {}}, []

    async def send(message):
        sent.append(message)
        if len(sent) > 2:
            await asyncio.Future()

    asyncio.run(Outbox(Response(b"x" * 2**22), megabytes=1, longest_pause=0.01)(scope, None, send))
    assert (len(sent), scope["notes"]) == (3, {"status": 499})


def test_a_stream_that_fails_or_is_left_is_not_counted_as_a_success(tight):
    reply = tight.http.post("/saa", json={"problem": {}, "costs": COSTS}, headers=STREAM)
    assert (reply.status_code, last_event(reply)[0]) == (200, "event: error")
    with tight.http.stream("POST", "/saa", json=hard_milp(), headers=STREAM):
        pass

    def logged():
        lines = [json.loads(line) for line in tight.log.read_text().splitlines() if '"/saa"' in line]
        return len(lines) == 2 and [(line["status"], line.get("code")) for line in lines]

    assert wait_for(logged) == [(422, "unbounded"), (499, None)]
    counts = [tight.metric(f'covregret_requests_total{{route="/saa",status="{code}"}}') for code in (200, 422, 499)]
    assert counts == [None, 1, 1]


def test_a_queued_stream_sends_heartbeats(monkeypatch):
    monkeypatch.setattr(runner, "HEARTBEAT", 0.01)
    scope, sent = {"type": "http", "notes": {}, "headers": [(b"accept", b"text/event-stream")]}, []
    analyses, messages = runner.Runner(Settings(processes=1, time_limit=0.5), Metrics()), asyncio.Queue()
    messages.put_nowait({"type": "http.request", "body": b"{}"})

    async def send(message):
        sent.append(message.get("body", b""))

    async def ask():
        with analyses.pool._places.ticket(0), analyses.pool._places.ticket(0):
            stream = await analyses.analyse("saa", runner.Request(scope, messages.get))
            await stream(scope, messages.get, send)

    asyncio.run(ask())
    assert sent[1] == b": queued\n\n" and b'"code":"busy"' in b"".join(sent)
