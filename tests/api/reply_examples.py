"""Asks a server each route's example. Run as a script, it stores the replies for the OpenAPI document."""

import json

from covregret.api.failures import failure_body
from covregret.api.routes.jobs import EXAMPLE_ID
from covregret.errors import UnavailableError
from servers import ROOT, serving, wait_for

STORED = ROOT / "app/covregret/api/routes/reply_examples.json"
#: The monitor must exist, and hold rows, before it is read.
FIRST = ["create_monitor", "append"]
LAST = ["delete_monitor"]


def operations(document):
    found = {
        operation["operationId"]: (method, path, operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    return {name: found[name] for name in [*FIRST, *(name for name in found if name not in FIRST + LAST), *LAST]}


def real_replies(http):
    replies, document = {}, http.get("/openapi.json").json()
    example = operations(document)["from_archive"][2]["requestBody"]["content"]["application/json"]["example"]
    accepted = http.post("/regret/archive", json=example, headers={"Prefer": "respond-async"}).json()
    wait_for(lambda: http.get(f"/jobs/{accepted['id']}").json()["status"] == "done")
    for name, (method, path, operation) in operations(document).items():
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("example")
        url = path.format(name="freight", row=1, id=accepted["id"])
        reply = http.request(method, url, json=body).raise_for_status()
        if reply.headers.get("content-type") == "application/json":
            replies[name] = reply.json()
    replies["202"], replies["job"] = accepted | {"id": EXAMPLE_ID}, replies["job"] | {"id": EXAMPLE_ID}
    replies["4XX"] = http.post("/regret/archive", json={"costs": [[1, 3], [2, 1]]}).json()
    # What /ready says before a worker has started.
    replies["503"] = json.loads(failure_body(UnavailableError("No worker process is running; try again.")))
    return replies


if __name__ == "__main__":
    with serving() as server:
        STORED.write_text(json.dumps(real_replies(server.http), indent=1) + "\n")
