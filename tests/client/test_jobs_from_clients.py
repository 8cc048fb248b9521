"""Jobs through both clients and the command line."""

import asyncio
import json
import subprocess
import sys

import httpx
import pandas as pd
import pytest

import covregret
from cells import hard_milp
from oracles import BEST, COSTS, PICK_ONE
from servers import wait_for

pytestmark = pytest.mark.usefixtures("no_proxy")
DELETED = 'covregret_requests_total{route="/jobs/{id}",status="204"}'


def test_a_job_is_fetched_by_its_id_alone(server):
    with covregret.Client(server.url) as client:
        job = client.submit(covregret.from_problem, PICK_ONE, pd.DataFrame(COSTS, columns=["rail", "road"]))
    with covregret.Client(server.url) as client:
        report = client.result(job.id)
        assert type(report) is covregret.Report and report.regret.estimate == -0.5
        assert (client.job(job).status, client.job(job).result) == ("done", report)
        client.delete_job(job)
        with pytest.raises(covregret.NotFoundError):
            client.result(job)
        for wrong in (lambda: client.result("../monitors"), lambda: client.submit(print)):
            with pytest.raises(covregret.InvalidInputError):
                wrong()


def test_with_jobs_a_call_returns_and_raises_as_ever_and_leaves_nothing(server):
    heard, before = [], server.metric(DELETED) or 0

    async def ask():
        async with covregret.AsyncClient(server.url, jobs=True) as client:
            with pytest.raises(covregret.UnboundedError):
                await client.from_problem({}, COSTS)
            assert (await client.monitors()).warnings == []
            job = await client.submit(covregret.from_archive, COSTS, BEST)
            assert (await client.result(job)).regret.estimate == -0.5
            abandoned = asyncio.create_task(client.from_problem(**hard_milp()))
            await asyncio.to_thread(wait_for, lambda: server.metric("covregret_workers_busy") == 1)
            await asyncio.sleep(0.3)
            abandoned.cancel()
            await asyncio.wait([abandoned])

    asyncio.run(ask())
    with covregret.Client(server.url, jobs=True, on_progress=lambda *counts: heard.append(counts)) as client:
        assert client.saa(PICK_ONE, COSTS).saa.estimate == pytest.approx(-0.5)
    assert heard[-1][0] == heard[-1][1]
    wait_for(lambda: server.metric(DELETED) == before + 3 and server.metric("covregret_workers_busy") == 0)


def test_waiting_goes_on_through_a_proxys_errors(server, monkeypatch):
    faults, send = [502, 504], httpx.Client.send

    def through_a_proxy(http, request, **options):
        if request.method == "GET" and faults:
            return httpx.Response(faults.pop(), text="<html>", request=request)
        return send(http, request, **options)

    monkeypatch.setattr(httpx.Client, "send", through_a_proxy)
    with covregret.Client(server.url, jobs=True) as client:
        assert client.from_archive(COSTS, BEST).regret.estimate == -0.5
    assert not faults


def test_the_command_line_detaches_and_fetches(server, tmp_path):
    def run(*words):
        command = [sys.executable, "-m", "covregret", *words]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "costs.json").write_text(json.dumps(COSTS))
    question, there = ("problem", json.dumps(PICK_ONE), "costs.json"), ("--url", server.url)
    job = run(*question, *there, "--detach").stdout.strip()
    assert json.loads(run("job", job, *there, "--json").stdout)["regret"]["estimate"] == -0.5
    assert run("job", job, *there, "--delete").returncode == 0
    assert "no such job" in run("job", job, *there, "--status").stderr
    assert "add --url" in run(*question, "--job").stderr
    with covregret.Client(server.url) as client:
        failed = client.submit(covregret.from_problem, {}, COSTS)
        wait_for(lambda: client.job(failed).status == "failed")
    assert run("job", failed.id, *there, "--status").stdout.startswith("failed: The problem is unbounded")
    mistyped = run(*question, *there, "--job", "--plot", "absent/report.html")
    assert "folder does not exist" in mistyped.stderr and not mistyped.stdout


def test_a_command_that_gets_sigterm_stops_its_job(server, tmp_path):
    for name, content in hard_milp().items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    polled = 'covregret_requests_total{route="/jobs/{id}",status="200"}'
    polls, deletions = server.metric(polled), server.metric(DELETED) or 0
    words = ["problem", "problem.json", "costs.json", "--url", server.url, "--job"]
    with subprocess.Popen([sys.executable, "-m", "covregret", *words], cwd=tmp_path) as command:
        wait_for(lambda: server.metric(polled) != polls)
        command.terminate()
    assert command.returncode == 143
    wait_for(lambda: server.metric(DELETED) == deletions + 1 and server.metric("covregret_workers_busy") == 0)
