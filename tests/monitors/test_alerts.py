"""How an alarm gets out: Prometheus's rules, the log and the webhook."""

import json
import re
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import sqlalchemy as sa

from covregret.monitors.storage.database import connected
from covregret.monitors.storage.schema import ALARMS
from servers import ROOT, serving, wait_for
from stored_fixtures import DAYS, FREIGHT, freight

pytestmark = pytest.mark.usefixtures("no_proxy")
RULES = ROOT / "examples/alerts.yml"
#: A gauge's value every minute, and the minutes at which its alert is silent and then fires.
STORIES = {
    "DecisionsLoseTooMuch": ('covregret_monitor_alarm{monitor="m"}', "0x9 1x9", 9, 10),
    "DecisionsCannotBeRight": ('covregret_monitor_window_faulty_rows{monitor="m"}', "0x9 2x9", 9, 10),
    "MonitorGetsNoRows": ('covregret_monitor_last_append_timestamp_seconds{monitor="m"}', "-690630x19", 9, 10),
    "MonitorsCannotBeRead": ("covregret_database_up", "1x9 0x9", 14, 15),
    "ServiceIsDown": ('up{job="covregret"}', "1x9 0x9", 14, 15),
}


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs Prometheus's promtool on PATH")
def test_each_rule_fires_when_it_should_and_not_before(tmp_path):
    def firing(alert, minute, count):
        query = f'count(ALERTS{{alertname="{alert}", alertstate="firing"}}) or vector(0)'
        return {"expr": query, "eval_time": f"{minute}m", "exp_samples": [{"labels": "{}", "value": count}]}

    assert re.findall(r"alert: (\w+)", RULES.read_text()) == list(STORIES)
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": series, "values": values}],
            "promql_expr_test": [firing(alert, silent, 0), firing(alert, fires, 1)],
        }
        for alert, (series, values, silent, fires) in STORIES.items()
    ]
    (file := tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    for command in (["check", "rules", RULES], ["test", "rules", file]):
        done = subprocess.run(["promtool", *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_the_rules_read_gauges_that_exist(server):
    server.http.put("/monitors/gauged", json=FREIGHT)
    before = time.time()
    server.http.post("/monitors/gauged/rows", json={"costs": [[1, 2]] * 3, "taken": [[1, 0], [0, 0], [1, 1]]})
    shown = server.http.get("/metrics").text
    assert all(
        re.search(rf"^{name}[ {{]", shown, re.MULTILINE) for name in re.findall(r"covregret_\w+", RULES.read_text())
    )
    assert server.metric('covregret_monitor_window_faulty_rows{monitor="gauged"}') == 2
    assert (
        before - 1
        < server.metric('covregret_monitor_last_append_timestamp_seconds{monitor="gauged"}')
        < time.time() + 1
    )
    server.http.delete("/monitors/gauged")


@contextmanager
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, message = hook.status, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            assert self.headers["Idempotency-Key"] == message["id"]
            hook.heard.append((status, message))
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as hook:
        hook.heard, hook.status, hook.url = [], 500, f"http://127.0.0.1:{hook.server_port}/hunter2"
        threading.Thread(target=hook.serve_forever).start()
        try:
            yield hook
        finally:
            hook.shutdown()


def alarms_logged(*servers):
    lines = [line for server in servers for line in server.log.read_text().splitlines()]
    assert not any("hunter2" in line for line in lines)
    return [json.loads(line)["name"] for line in lines if '"event": "alarm"' in line]


def waiting(url):
    with connected(url) as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(ALARMS)).scalar()


def test_an_alarm_is_posted_until_it_is_taken_across_a_restart_and_by_one_replica(postgres):
    with webhook() as hook:
        settings = {"database_url": postgres.new_database(), "alarm_webhook": hook.url, "processes": 1}
        with serving(**settings) as server:
            assert server.http.put("/monitors/m", json=FREIGHT | {"alarm_webhook": hook.url}).status_code == 422
            server.http.put("/monitors/m", json=FREIGHT)
            alarm = server.http.post("/monitors/m/rows", json=freight(slice(300))).json()["alarm"]
            server.http.post("/monitors/m/rows", json=freight(slice(300, 310)))
            wait_for(lambda: len(hook.heard) >= 2)
            assert alarms_logged(server) == ["m"]
        hook.status = 204
        with serving(**settings) as one, serving(**settings) as other:
            wait_for(lambda: not waiting(settings["database_url"]))
            one.http.delete("/monitors/m/alarm")
            assert other.http.post("/monitors/m/rows", json=freight(slice(300))).json()["alarm"]["active"]
            one.http.patch("/monitors/m", json={"window": 30})
            wait_for(lambda: not waiting(settings["database_url"]))
            assert alarms_logged(one, other) == ["m"]
    first, second = (message for status, message in hook.heard if status == 204)
    assert first == hook.heard[0][1] and first["id"] != second["id"]
    assert (first["name"], first["since_row"], first["since"]) == ("m", alarm["since_row"], DAYS[alarm["since_row"]])


def test_with_no_webhook_an_alarm_is_one_line_of_the_log(server):
    server.http.put("/monitors/two%22quotes%22", json=FREIGHT)
    server.http.post("/monitors/two%22quotes%22/rows", json=freight(slice(300)))
    wait_for(lambda: 'two"quotes"' in alarms_logged(server))
    server.http.delete("/monitors/two%22quotes%22")
