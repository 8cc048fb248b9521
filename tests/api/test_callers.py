"""Other people's HTTP clients: offers of HTTP/2, and zipped bodies."""

import gzip
import http.client
import json
import re
import shutil
import socket
import subprocess
from contextlib import closing

import pytest

from oracles import BEST, COSTS
from servers import serving, wait_for

SMALL = json.dumps({"costs": COSTS, "decisions": BEST}).encode()
#: Too large to stay in memory, and to be unzipped in one piece.
LARGE = SMALL[:-1] + b" " * 700_000 + b"}"
GZIP = {"Content-Encoding": "gzip"}
JAVA = """
import java.net.URI;
import java.net.http.*;
import java.nio.file.Path;

class Post {
    public static void main(String[] arguments) throws Exception {
        var client = HttpClient.newHttpClient();
        for (var file : new String[] {"small", "large", "small"}) {
            var body = HttpRequest.BodyPublishers.ofFile(Path.of(file));
            var request = HttpRequest.newBuilder(URI.create(arguments[0])).POST(body).build();
            System.out.println(client.send(request, HttpResponse.BodyHandlers.ofString()).body());
        }
    }
}
"""


@pytest.fixture
def printed(tmp_path, no_proxy):
    """The regret in each line that a command prints, run beside the files `small` and `large`."""
    (tmp_path / "small").write_bytes(SMALL)
    (tmp_path / "large").write_bytes(LARGE)

    def run(*command):
        lines = subprocess.check_output(command, cwd=tmp_path, timeout=60).splitlines()
        return [json.loads(line)["regret"]["estimate"] for line in lines]

    return run


@pytest.mark.skipif(not shutil.which("javac"), reason="needs a JDK on PATH")
def test_javas_default_client_can_post(server, printed, tmp_path):
    (tmp_path / "Post.java").write_text(JAVA)
    assert printed("java", "Post.java", f"{server.url}/regret/archive") == [-0.5] * 3


@pytest.mark.parametrize("body", ["@small", "@large"])
@pytest.mark.parametrize("header", ["Accept: */*", "Transfer-Encoding: chunked", "Expect: 100-continue"])
def test_curl_can_post_while_it_offers_http2(server, printed, body, header):
    url = f"{server.url}/regret/archive"
    assert printed("curl", "-sw", r"\n", "--http2", "-H", header, "--data-binary", body, url, url) == [-0.5] * 2


@pytest.mark.parametrize("step", [1, 10_000])
def test_offers_are_declined_however_the_bytes_are_cut(server, step):
    head = b"POST /regret/archive HTTP/1.1\r\nUpgrade: h2c\r\nContent-Length: %d\r\nConnection: Upgrade" % len(SMALL)
    sent = b"".join(head + ending + b"\r\n\r\n" + SMALL for ending in (b"", b"", b", close"))
    with socket.create_connection(("127.0.0.1", server.http.base_url.port), timeout=20) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for start in range(0, len(sent), step):
            connection.sendall(sent[start : start + step])
        with connection.makefile("rb") as replies:
            assert re.findall(rb"HTTP/1.1 (\d+)", replies.read()) == [b"200"] * 3


@pytest.mark.parametrize(
    ("encoding", "content"),
    [
        ("gzip", gzip.compress(SMALL)),
        ("X-GZIP", gzip.compress(LARGE)),
        ("identity, gzip", gzip.compress(LARGE[:40]) + gzip.compress(LARGE[40:])),
        ("gzip", [bytes([byte]) for byte in gzip.compress(LARGE)]),
        ("identity", SMALL),
    ],
    ids=["small", "large", "two members", "byte by byte", "identity"],
)
def test_a_zipped_body_gives_the_plain_ones_reply(server, encoding, content):
    reply = server.http.post("/regret/archive", content=content, headers={"Content-Encoding": encoding})
    assert reply.json() == server.http.post("/regret/archive", content=SMALL).json()
    assert reply.json()["regret"]["estimate"] == -0.5


def test_a_form_may_be_zipped_and_a_request_with_no_body_may_say_that_it_is(server):
    form = server.http.build_request("POST", "/inspect", files={"costs": ("costs.csv", b"a,b\n1,3\n2,1\n")})
    headers = GZIP | {"Content-Type": form.headers["content-type"]}
    assert server.http.post("/inspect", content=gzip.compress(form.read()), headers=headers).json()["n"] == 2
    assert server.http.get("/monitors", headers=GZIP).is_success


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SMALL, "not the gzip"),
        (gzip.compress(SMALL)[:-1], "cut short"),
        (gzip.compress(LARGE)[:400], "cut short"),
        (gzip.compress(SMALL)[:-8] + bytes(8), "damaged"),
        (gzip.compress(SMALL) + b"and more", "damaged"),
    ],
    ids=["plain", "last byte lost", "half lost", "wrong checksum", "bytes after the end"],
)
def test_a_broken_gzip_body_is_refused(server, content, cause):
    reply = server.http.post("/regret/archive", content=content, headers=GZIP)
    assert reply.status_code == 400 and cause in reply.json()["detail"]


@pytest.mark.parametrize("encoding", ["br", "deflate", "gzip, gzip"])
def test_another_encoding_is_refused_with_the_one_that_works(server, encoding):
    reply = server.http.post("/regret/archive", content=SMALL, headers={"Content-Encoding": encoding})
    assert (reply.status_code, reply.headers["accept-encoding"], reply.json()["code"]) == (415, "gzip", "unsupported")


def test_a_zipped_body_is_held_to_the_limits_as_it_is_unzipped():
    with serving(processes=1, max_body_mb=2, max_in_flight_mb=1) as server:
        # The end is never sent, so the refusal cannot have waited for it.
        bomb = gzip.compress(bytes(20 * 2**20))
        with closing(http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=20)) as connection:
            connection.request("POST", "/regret/archive", bomb[:-100], GZIP | {"Content-Length": len(bomb)})
            failure = json.load(connection.getresponse())
        assert failure["status"] == 413 and re.search("unzipped.*MAX_BODY_MB", failure["detail"])

        def status(content):
            return server.http.post("/regret/archive", content=content, headers=GZIP).status_code

        assert status(iter([gzip.compress(b"", mtime=0)[:10], b"\0\0\0\xff\xff" * 500_000])) == 413, "empty blocks"
        with closing(http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=20)) as holder:
            holder.request("POST", "/regret/archive", b"{", {"Content-Length": 2**19})
            wait_for(lambda: status(gzip.compress(LARGE)) == 503)
        wait_for(lambda: status(gzip.compress(LARGE)) == 200)
