"""The field that takes a problem of any kind."""

from typing import Annotated, Any

from pydantic import PlainValidator, Tag
from pydantic.json_schema import SkipJsonSchema

from covregret.problems import fields
from covregret.problems.kinds.general import General
from covregret.problems.kinds.knapsack import Knapsack
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.kinds.networks import ShortestPath, Transportation
from covregret.problems.kinds.portfolio import Portfolio
from covregret.problems.kinds.sourcing import Sourcing
from covregret.problems.kinds.storage import Storage


def _model_file(value: Any) -> ModelFile:
    if not isinstance(value, ModelFile):
        raise ValueError("cannot name that kind; send a model as a file")
    return value


Problem = Annotated[
    Annotated[General, Tag("<general>")]
    | Annotated[Portfolio, Tag("<portfolio>")]
    | Annotated[ShortestPath, Tag("<shortest_path>")]
    | Annotated[Knapsack, Tag("<knapsack>")]
    | Annotated[Transportation, Tag("<transportation>")]
    | Annotated[Sourcing, Tag("<sourcing>")]
    | Annotated[Storage, Tag("<storage>")]
    | Annotated[Any, PlainValidator(_model_file), SkipJsonSchema(), Tag("<model_file>")],
    fields.by_kind(
        "general", ["general", "portfolio", "shortest_path", "knapsack", "transportation", "sourcing", "storage"]
    ),
]
