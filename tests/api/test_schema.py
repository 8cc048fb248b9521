"""Generated requests, valid and not: no server error, and no reply off the OpenAPI document."""

import subprocess
import sys

from servers import serving

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_schemathesis_finds_nothing(tmp_path, no_proxy):
    with serving(time_limit=2, max_cells=100_000) as server:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--checks", CHECKS]
        options = [
            "--header",
            "Content-Encoding: identity",  # a generated one would get the body refused unread
            "--seed",
            "1",
            "--max-examples",
            "8",
            "--phases",
            "examples,fuzzing",
            "--suppress-health-check",
            "all",
        ]
        done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert server.metric('covregret_requests_total{route="/compare",status="422"}')
        assert '"fault"' not in server.log.read_text()
