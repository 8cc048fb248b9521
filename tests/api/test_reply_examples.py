"""What /docs shows as a reply is what the server replies."""

import pytest

from reply_examples import operations, real_replies
from servers import serving

CLOCK_READINGS = ("seconds", "last_append")


def leaves(value, path=""):
    if not isinstance(value, dict | list) or not value:
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {
        at: leaf
        for key, part in parts
        if key not in CLOCK_READINGS
        for at, leaf in leaves(part, f"{path}.{key}").items()
    }


def test_every_example_of_a_reply_is_a_real_one():
    with serving(processes=1) as server:
        document, real = server.http.get("/openapi.json").json(), real_replies(server.http)
    for name, (_, _, operation) in operations(document).items():
        for status, response in operation["responses"].items():
            for kind, content in response.get("content", {}).items():
                if kind.endswith("json"):
                    expected = {
                        at: pytest.approx(leaf, rel=1e-5, abs=1e-6) if isinstance(leaf, float) else leaf
                        for at, leaf in leaves(real.get(status) or real[name]).items()
                    }
                    assert leaves(content.get("example")) == expected, f"{name} {status}: run make openapi"
