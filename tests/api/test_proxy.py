"""Behind a real nginx, set up with the block in docs/operations.md."""

import gzip
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

import covregret
from browsers import chromium
from harness import free_port
from oracles import BEST, COSTS
from servers import ROOT, Server, serving, wait_for

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
(BLOCK,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)
ARCHIVE = {"costs": COSTS, "decisions": BEST}
KEY = {"Authorization": "Bearer sesame"}
pytestmark = [pytest.mark.skipif(not NGINX, reason="needs nginx on PATH"), pytest.mark.usefixtures("no_proxy")]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(port, locations):
    with tempfile.TemporaryDirectory() as folder:
        paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        site = f"server {{ listen 127.0.0.1:{port}; {locations} }}"
        (settings := Path(folder, "nginx.conf")).write_text(
            f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {paths} {site} }}"
        )
        with subprocess.Popen([NGINX, "-e", "stderr", "-c", settings]) as process:
            try:
                wait_for(lambda: process.poll() is not None or listens(port))
                assert process.poll() is None
                yield f"http://127.0.0.1:{port}"
            finally:
                process.terminate()


@dataclass
class Site:
    server: Server
    root: str
    #: By address, and by the name that the browser resolves to it.
    url: str
    public_url: str


@pytest.fixture(scope="module", params=["", "/tools/covregret"], ids=["root with no key", "sub-path with a key"])
def site(request):
    """Each of the two ways in which the docs let the page's own requests in."""
    root, port = request.param, free_port()
    origin = f"http://desk.test:{port}"
    settings = {"root_path": f"{root}/", "api_keys": "sesame"} if root else {"cors_origins": origin}
    with serving(processes=2, **settings) as server:
        block = BLOCK.replace("/covregret/", f"{root}/").replace("http://127.0.0.1:8000", server.url)
        with nginx(port, block) as url:
            yield Site(server, root, url + root, origin + root)


@pytest.fixture(scope="module")
def browser():
    with chromium("--host-resolver-rules=MAP *.test 127.0.0.1", "--no-proxy-server") as running:
        yield running


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        yield page


def test_the_page_and_the_docs_work_and_the_curl_call_goes_through_the_proxy(site, page, monkeypatch):
    failed = []
    page.on("response", lambda reply: reply.status < 400 or failed.append(reply.url))
    page.goto(site.public_url)
    page.click("#access summary")
    page.fill("#key", "sesame")
    page.check("input[value=from_archive]")
    for slot, name in enumerate(["rates", "cheapest"]):
        page.locator(".slot input").nth(slot).set_input_files(ROOT / f"examples/{name}.csv")
    expect(page.locator(".slot").first).to_contain_text("60 rows")
    page.click("#ask")
    expect(page.locator("#curl")).to_contain_text(f"{site.public_url}/regret/archive")
    monkeypatch.setenv("COVREGRET_API_KEY", "sesame")
    call = page.inner_text("#curl").replace("desk.test", "127.0.0.1")
    printed = json.loads(subprocess.check_output(call, shell=True, cwd=ROOT / "examples"))
    expect(page.locator(".headline")).to_contain_text(f"{-printed['regret']['estimate']:.4g}")

    page.get_by_role("link", name="API", exact=True).click()
    page.click("#operations-default-health .opblock-summary-control")
    with page.expect_response(f"{site.public_url}/health"):
        page.click("#operations-default-health .execute")
    assert not failed


def test_a_page_on_a_rebound_name_cannot_post(site, page):
    page.goto(site.public_url.replace("desk.test", "other.test"))
    status = page.evaluate("fetch('regret/archive', {method: 'POST', body: '{}'}).then((reply) => reply.status)")
    assert status == (401 if site.root else 403)


@pytest.mark.parametrize("origin", ["http://other.test", "null", "http://desk.test:1"])
def test_another_sites_origin_is_refused_whatever_it_says_was_forwarded(site, origin):
    headers = KEY | {"Origin": origin, "X-Forwarded-Host": origin.removeprefix("http://"), "X-Forwarded-Proto": "http"}
    assert httpx.post(f"{site.url}/regret/archive", json=ARCHIVE, headers=headers).json()["code"] == "forbidden"


def test_the_client_sends_more_than_nginx_takes_by_default_and_hears_progress(site):
    heard = []
    with covregret.Client(site.url, api_key="sesame", on_progress=lambda *counts: heard.append(counts)) as client:
        report = client.from_archive(np.tile(np.array(COSTS, float), (20_000, 1)), np.tile(BEST, (20_000, 1)))
    assert report.regret.estimate == pytest.approx(-0.5, abs=0.2) and heard


def test_a_jobs_location_leads_to_its_result_through_the_proxy(site):
    zipped = gzip.compress(json.dumps(ARCHIVE).encode() + b" " * 2**20)
    headers = KEY | {"Prefer": "respond-async", "Content-Encoding": "gzip"}
    accepted = httpx.post(f"{site.url}/regret/archive", content=zipped, headers=headers)
    assert accepted.headers["location"] == f"{site.root}/jobs/{accepted.json()['id']}"
    result = wait_for(lambda: httpx.get(accepted.url.join(accepted.headers["location"]), headers=KEY).json()["result"])
    assert result["regret"]["estimate"] == -0.5


def test_a_proxy_may_pass_the_root_on_and_a_key_is_needed_either_way(site):
    for path in {"", site.root}:
        assert site.server.http.get(f"{path}/openapi.json").is_success
        assert site.server.http.get(f"{path}/metrics").status_code == (401 if site.root else 200)
        assert site.server.http.post(f"{path}/regret/archive", json=ARCHIVE, headers=KEY).is_success
    wait_for(lambda: '"route": "/regret/archive", "status": 200' in site.server.log.read_text())


def test_a_root_may_be_the_start_of_a_route():
    with serving(root_path="/regret", processes=1) as server:
        for path in ("/regret/archive", "/regret/regret/archive"):
            assert server.http.post(path, json=ARCHIVE).is_success


@pytest.fixture(scope="module")
def careless(server):
    """nginx with its own limits, and with places where it answers for itself."""
    locations = f"""
        location / {{ proxy_pass {server.url}; }}
        location /down/ {{ proxy_pass http://127.0.0.1:{free_port()}; }}
        location /slow/ {{ return 504; }}
        location /moved/ {{ return 301 /elsewhere; }}
    """
    with nginx(free_port(), locations) as url:
        yield url


def test_behind_a_proxy_that_it_was_not_told_of_the_page_says_what_to_set(careless, page):
    page.goto(careless)
    page.click("#example")
    expect(page.locator("#error")).to_contain_text("COVREGRET_CORS_ORIGINS")


def test_the_client_and_the_page_name_a_proxys_413(careless, page):
    with covregret.Client(careless) as client, pytest.raises(covregret.TooLargeError, match=r"proxy.*client_max_body"):
        client.inspect(np.ones((10**6, 2)))
    page.goto(careless)
    page.locator(".slot input").first.set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": bytes(2**21)})
    expect(page.locator(".slot").first).to_contain_text("A proxy")


@pytest.mark.parametrize(
    ("path", "cause"), [("down", "proxy .'nginx.*could not reach"), ("slow", "proxy.*timeout"), ("moved", "elsewhere")]
)
def test_the_client_names_a_proxys_other_refusals(careless, path, cause):
    with covregret.Client(f"{careless}/{path}") as client, pytest.raises(covregret.UnavailableError, match=cause):
        client.inspect(COSTS)


def test_the_client_names_a_proxy_from_the_environment_and_keeps_its_password(server, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://me:sesame@127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    with covregret.Client(server.url) as client, pytest.raises(covregret.UnavailableError) as refusal:
        client.inspect(COSTS)
    assert re.search(r"HTTP_PROXY.*add 127.0.0.1 to NO_PROXY", refusal.value.detail)
    assert "sesame" not in refusal.value.detail
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with covregret.Client(server.url) as client:
        assert client.inspect(COSTS).n == len(COSTS)
    with (
        covregret.Client(f"http://127.0.0.1:{free_port()}") as client,
        pytest.raises(covregret.UnavailableError) as down,
    ):
        client.inspect(COSTS)
    assert "PROXY" not in down.value.detail
