"""Calls the server at argv[1] with the client that openapi-python-client has made, and prints what came back."""

import importlib
import io
import json
import sys
from pathlib import Path

from covregret_client import Client, models
from covregret_client.api.default import from_archive, inspect
from covregret_client.types import File

client = Client(sys.argv[1])
archive = models.ArchiveRequest(costs=[[1, 3], [2, 1]], decisions=[[1, 0], [0, 1]])
job = from_archive.sync(client=client, body=archive, prefer="respond-async")
IN_PATH = {"name": "generated", "id": job.id, "row": 1}


def call(name, model, example, in_path):
    """With the route's example, read into the generated model and written out again."""
    arguments = {"body": getattr(models, model).from_dict(example)} if model else {}
    send = importlib.import_module(f"covregret_client.api.default.{name}").sync_detailed
    reply = send(*(IN_PATH[part] for part in in_path), client=client, **arguments)
    assert reply.status_code < 300, (name, reply.content)
    if reply.headers.get("content-type") == "application/json":
        assert reply.parsed.to_dict() == json.loads(reply.content), name
        return reply.parsed.to_dict()
    return None


def shape(costs):
    table = inspect.sync(client=client, body=models.InspectRequest(costs=costs))
    return [table.n, table.d]


upload = File(io.BytesIO(b"a,b\n1,3\n2,1\n1,4\n"), "costs.csv", "text/csv")
tables = [
    [[1, 3], [2, 1], [1, 4]],
    [1, 2, 1],
    models.Split(data=[[1, 3], [2, 1], [1, 4]], columns=["a", "b"]),
    models.Columns.from_dict({"a": [1, 2, 1], "b": [3, 1, 4]}),
    models.InspectRequest.from_dict({"costs": [{"a": 1, "b": 3}, {"a": 2, "b": 1}, {"a": 1, "b": 4}]}).costs,
]
found = {
    "models": models.__all__,
    "replies": {name: call(name, *request) for name, request in json.loads(Path("calls.json").read_text()).items()},
    "shapes": [shape(table) for table in tables],
    "uploaded": inspect.sync(client=client, body=models.InspectFilesBody(costs=upload)).columns,
    "refusal": from_archive.sync(client=client, body=models.ArchiveRequest([[1], [2]], [[1, 0]] * 3)).code,
}
print(json.dumps(found))
