"""Clients that the usual generators make of the OpenAPI document, with no flags, call a real server."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from reply_examples import operations
from servers import ROOT

TOOLS, CALLERS = Path(sys.prefix, "generators"), ROOT / "tests/generators"
pytestmark = pytest.mark.skipif(not (TOOLS / "installed").exists(), reason="needs `make generators`")


@pytest.fixture
def document(server, tmp_path):
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    return json.loads((tmp_path / "openapi.json").read_bytes())


@pytest.fixture
def run(tmp_path, no_proxy):
    path = os.pathsep.join([f"{TOOLS}/bin", f"{TOOLS}/node_modules/.bin", os.environ["PATH"]])

    def printed(*command):
        environment = os.environ | {"PATH": path, "PYTHONPATH": str(tmp_path / "covregret-client")}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return printed


def example_request(operation):
    """The name of its model, and its example."""
    content = operation.get("requestBody", {}).get("content", {}).get("application/json")
    return (content["schema"]["$ref"].split("/")[-1], content["example"]) if content else (None, None)


def test_openapi_python_client_drops_nothing_and_its_client_calls_every_route(server, document, run, tmp_path):
    assert "warning" not in run("openapi-python-client", "generate", "--path", "openapi.json").lower()
    calls = {
        name: [*example_request(operation), re.findall(r"{(\w+)}", path)]
        for name, (_, path, operation) in operations(document).items()
    }
    (tmp_path / "calls.json").write_text(json.dumps(calls))
    found = json.loads(run("python", CALLERS / "call.py", server.url))

    assert set(found["models"]) >= document["components"]["schemas"].keys()
    for name, (_, path, _) in operations(document).items():
        if (example := calls[name][1]) and "{" not in path:
            direct = server.http.post(path, json=example).json()
            assert found["replies"][name] | {"seconds": 0} == direct | {"seconds": 0}, name
    assert found["shapes"] == [[3, 2], [3, 1], [3, 2], [3, 2], [3, 2]]
    assert (found["uploaded"], found["refusal"]) == (["a", "b"], "shape_mismatch")


def test_openapi_typescripts_types_admit_every_example_and_call_the_server(server, document, run, tmp_path):
    (tmp_path / "node_modules").symlink_to(TOOLS / "node_modules")
    shutil.copy(CALLERS / "call.ts", tmp_path)
    run("openapi-typescript", "openapi.json", "-o", "api.d.ts")
    examples = [example_request(operation) for _, _, operation in operations(document).values()]
    lines = [f'({json.dumps(body)}) satisfies components["schemas"]["{model}"];' for model, body in examples if model]
    (tmp_path / "examples.ts").write_text("\n".join(['import type { components } from "./api";', *lines]))
    run("tsc", "--strict", "--target", "es2022", "--module", "node16", "call.ts", "examples.ts")
    found = json.loads(run("node", "call.js", server.url))
    assert found == {"regrets": pytest.approx([-0.5, -0.5]), "refusal": "invalid_input"}
