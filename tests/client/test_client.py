import asyncio
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import covregret
from covregret import questions
from covregret.client.encoding import encoded
from oracles import BEST, COSTS

PICK_ONE = covregret.General(A_eq=sparse.csr_array([[1, 1]]), b_eq=np.ones(1), lower=0, upper=np.inf)
NAMED = pd.DataFrame(COSTS, pd.date_range("2024-01-01", periods=len(COSTS)), ["rail", "road"])
NAMED_BEST = pd.DataFrame(BEST, NAMED.index, NAMED.columns).iloc[::-1, ::-1]

pytestmark = pytest.mark.usefixtures("no_proxy")


@pytest.fixture
def client(server):
    with covregret.Client(server.url) as opened:
        yield opened


@pytest.mark.parametrize("name", sorted(set(questions.by_function()) - {"saa"}))
def test_both_clients_answer_as_the_function_does(client, server, name):
    fields = questions.by_function()[name].example

    async def awaited():
        async with covregret.AsyncClient(server.url) as other:
            return await getattr(other, name)(**fields)

    assert getattr(client, name)(**fields) == asyncio.run(awaited()) == getattr(covregret, name)(**fields)


@pytest.mark.parametrize(
    ("name", "arguments", "fields"),
    [
        ("from_archive", (NAMED, NAMED_BEST), {"decision_at_mean": pd.Series({"road": 0, "rail": 1})}),
        ("from_archive", (pl.from_pandas(NAMED), pl.from_pandas(NAMED_BEST[::-1])), {"problem": PICK_ONE}),
        ("from_archive", (np.tile(COSTS, (600, 1)), np.tile(BEST, (600, 1)).astype(bool)), {}),
        ("from_problem", (covregret.Portfolio(Q=NAMED.cov().iloc[::-1, ::-1]), NAMED), {}),
        ("from_problem", (PICK_ONE,), {"distribution": covregret.Discrete(values=NAMED, probabilities=[0.25] * 4)}),
        ("from_problem", (PICK_ONE,), {"distribution": covregret.Normal(mean=NAMED.mean(), covariance=NAMED.cov())}),
        (
            "compare",
            (NAMED, {'v1.2 "new"': {"decisions": NAMED_BEST}, "ü\\": {"predicted_costs": NAMED}}),
            {"problem": PICK_ONE},
        ),
        ("from_demand", (NAMED["rail"], covregret.Newsvendor(underage=np.float32(2), overage=1)), {}),
    ],
    ids=range(8),
)
def test_frames_arrays_and_typed_objects_travel_whole(client, name, arguments, fields):
    assert getattr(client, name)(*arguments, **fields) == getattr(covregret, name)(*arguments, **fields)


def test_frames_keep_their_names_and_print_well(client):
    report = client.from_archive(NAMED.rename(columns={"rail": "<b>"}), NAMED_BEST.rename(columns={"rail": "<b>"}))
    assert ([column.name for column in report.contributions], report.regret.estimate) == (["<b>", "road"], -0.5)
    assert "costs 0.5 per day" in str(report)
    assert "&lt;b&gt;" in report._repr_html_() and "<b>" not in report._repr_html_()


def test_a_large_array_goes_as_a_binary_part():
    assert encoded({"costs": np.ones((3000, 2))}, {"costs"})["files"]["costs"][1].startswith(b"\x93NUMPY")


@pytest.mark.parametrize("on_progress", [None, print])
def test_a_refusal_is_the_functions_own_exception(server, on_progress):
    raised = []
    with covregret.Client(server.url, on_progress=on_progress) as client:
        for door in (covregret, client):
            with pytest.raises(covregret.UnboundedError) as caught:
                door.from_problem({}, COSTS)
            raised.append(caught.value.args)
    assert raised[0] == raised[1]


def test_progress_rises_to_its_total_before_the_result(server):
    heard = []
    with covregret.Client(server.url, on_progress=lambda *counts: heard.append(counts)) as client:
        reply = client.saa(PICK_ONE, np.tile(COSTS, (150, 1)))
    assert reply.saa.estimate == pytest.approx(-0.5)
    assert len(heard) > 1 and heard == sorted(set(heard)) and heard[-1] == (600, 600)


@pytest.mark.parametrize(("retries", "tries"), [(0, 1), (2, 3)])
def test_retry_after_is_honoured(monkeypatch, retries, tries):
    bodies, waits = [], []

    class Busy(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(503)
            self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(json.dumps({"code": "busy", "detail": "Wait.", "field": None}).encode())

    monkeypatch.setattr("covregret.client.clients.time.sleep", waits.append)
    with HTTPServer(("127.0.0.1", 0), Busy) as mock:
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        with (
            covregret.Client(f"http://127.0.0.1:{mock.server_port}", retries=retries) as client,
            pytest.raises(covregret.BusyError),
        ):
            client.from_archive(NAMED, NAMED_BEST)
        mock.shutdown()
    assert (bodies, waits) == ([bodies[0]] * tries, [7] * retries)


def test_the_public_names_are_these():
    names = """
    AsyncClient Bounds BusyError Client Column Comparison ConflictError CovregretError DemandReport Discrete Estimate
    ForbiddenError ForecastValue General InfeasibleError Inspection InvalidInputError Job Knapsack Lognormal
    MalformedError Monitor MonitorList MonitorRows Newsvendor
    Normal NotConvexError NotFoundError Portfolio Report Rolling SaaReply ShapeMismatchError ShortestPath
    SolverFailedError Sourcing Storage StudentT TakenReport TimeLimitError TooLargeError Transportation
    TwoStageReport UnauthorizedError UnavailableError UnboundedError Uniform UnsupportedError
    bounds compare forecast_value from_archive from_demand from_problem from_taken inspect rolling saa two_stage"""
    assert [getattr(covregret, name).__name__ for name in covregret.__all__] == names.split()
