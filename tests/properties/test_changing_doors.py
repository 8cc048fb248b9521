"""References and known get the oracle's answer on every route, whichever way the tables travel."""

import json

import pandas as pd
import pytest

import covregret
from changing_trials import ROUTES, ChangingRecipe

#: Gaps among the costs, and variables of the problem's own.
FAMILIES = ["lanes_and_offers", "plants_on_two_fuels"]
WRITERS = {"csv": pd.DataFrame.to_csv, "parquet": pd.DataFrame.to_parquet, "xlsx": pd.DataFrame.to_excel}


class ThroughFiles:
    """Passes on a call with its problem and its tables as files."""

    def __init__(self, door, folder, suffix):
        self.door, self.folder, self.suffix = door, folder, suffix

    def __getattr__(self, route):
        return lambda **fields: getattr(self.door, route)(**{name: self._sent(name, fields[name]) for name in fields})

    def _sent(self, name, value):
        if name == "problem":
            (path := self.folder / "problem.json").write_text(json.dumps(value))
        elif isinstance(value, pd.DataFrame):
            WRITERS[self.suffix](value.rename_axis("date"), path := self.folder / f"{name}.{self.suffix}")
        else:
            return value
        return path


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("route", ROUTES)
def test_through_a_client_and_through_files(server, no_proxy, tmp_path, route, family):
    recipe = ChangingRecipe(family, size=2, seed=1, route=route, rows=6, shuffled=True)
    suffix = list(WRITERS)[ROUTES.index(route) % len(WRITERS)]
    with covregret.Client(server.url) as client:
        for door in (client, ThroughFiles(client, tmp_path, suffix), ThroughFiles(covregret, tmp_path, suffix)):
            recipe.check(door)
