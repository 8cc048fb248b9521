"""A two-stage model in SMPS: an MPS core, a time file and a stoch file."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress

from covregret.problems.independent import Independent
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.spots import Spot
from covregret.readers.formats.file import File
from covregret.readers.models.smps_core import Core
from covregret.readers.models.smps_stoch import read_stoch
from covregret.readers.models.smps_time import read_time


@dataclass(frozen=True, eq=False)
class Smps:
    first_stage: list[str]
    #: By the names of the outcomes' columns, and in their order.
    spots: dict[str, Spot]
    #: The final numbers, as the core would write them.
    outcomes: Independent


def _named(core: Core, spots: list[Spot]) -> dict[str, Spot]:
    """A row and a variable may share a name, and then each number is spelled out."""
    uses, named = Counter(map(core.short_name, spots)), dict[str, Spot]()
    for spot in spots:
        name = core.short_name(spot) if uses[core.short_name(spot)] == 1 else core.description(spot)
        while name in named:
            name += "'"
        named[name] = spot
    return named


def read_smps(model: ModelFile, time: File, stoch: File) -> Smps:
    core = Core(model)
    stages = read_time(core, time)
    spots, blocks = read_stoch(core, stages, stoch)
    named = _named(core, spots)
    return Smps(list(compress(core.variable_names, stages.first_variables)), named, Independent(list(named), blocks))
