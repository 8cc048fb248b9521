"""Everyday problems, sent in awkward units, get the oracle's answer and are never refused.

The normal run tries a few of each family and shrinks a failure. `make properties` sets PROPERTIES_COUNT, and then a
family goes on after a failure, so that all are counted. PROPERTIES_SEED picks other problems. PROPERTIES_TRACE=1 with
`pytest -s` prints each recipe before it runs, to find one that ends the process.
"""

import math
import os
import zlib

import pytest
from hypothesis import HealthCheck, Phase, given, reject, seed, settings
from hypothesis import strategies as st

from covregret import CovregretError
from everyday_problems import FAMILIES
from friendly_oracle import OracleError
from trials import Recipe, WrongAnswerError

LONG_COUNT = int(os.environ.get("PROPERTIES_COUNT", "0"))
SEED = int(os.environ.get("PROPERTIES_SEED", "0"))
EACH = math.ceil(LONG_COUNT / len(FAMILIES)) or 12

OTHER_ROUTES = ["saa", "compare", "compare_worst", "rolling", "from_archive", "discrete"]
KINDS = {WrongAnswerError: "wrong answer", CovregretError: "false refusal", OracleError: "oracle failed"}


def recipes(family):
    return st.builds(
        Recipe,
        family=st.just(family),
        size=st.integers(2, 6),
        seed=st.integers(0, 2**32),
        route=st.sampled_from(["from_problem"] * 12 + OTHER_ROUTES),
        rows=st.sampled_from(["drawn"] * 18 + ["repeated"] * 4 + ["copies", "blends"]),
        quantity=st.sampled_from([0, -1, -2, *range(1, 10)]),
        money=st.sampled_from([0, -1, -2, -3, *range(1, 13)]),
        spread=st.sampled_from([0, 0, 2, 4]),
        named=st.sampled_from([False, True, True]),
        rescaled=st.booleans(),
        shuffled=st.booleans(),
        flipped=st.booleans(),
        compiled=st.booleans(),
    )


def kind_of(error):
    return next((kind for base, kind in KINDS.items() if isinstance(error, base)), "crash")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_answer_is_the_oracles_in_any_units(family, request):
    tried, failures = set(), []

    @seed(zlib.crc32(f"{family} {SEED}".encode()))
    @settings(
        max_examples=EACH,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
    )
    @given(recipes(family))
    def trial(recipe):
        if LONG_COUNT and (recipe.size, recipe.seed) in tried:
            reject()  # The same numbers in another disguise do not count as another problem.
        tried.add((recipe.size, recipe.seed))
        if os.environ.get("PROPERTIES_TRACE"):
            print(recipe, flush=True)
        try:
            recipe.check()
        except Exception as error:
            rebuild = f"from trials import Recipe; {recipe}.check()"
            if not LONG_COUNT:
                error.add_note(f"{kind_of(error)}: {rebuild}")
                raise
            failures.append((kind_of(error), f"{type(error).__name__}: {error}\n    {rebuild}"))

    trial()
    request.node.user_properties.append(("tally", (family, len(tried), [kind for kind, _ in failures])))
    if failures:
        pytest.fail("\n".join(f"{family}, {kind}: {text}" for kind, text in failures), pytrace=False)


FOUND_BY_THE_LONG_RUN = [
    Recipe("free_storage", 5, 81, quantity=4, money=12, spread=4, rescaled=True, flipped=True, compiled=True),
    Recipe("quadratic_dispatch", 3, 374, "from_archive", quantity=9, money=11, spread=4, rescaled=True, flipped=True),
    Recipe(
        family="capped_book",
        size=3,
        seed=118147215,
        route="saa",
        rows="drawn",
        quantity=9,
        money=0,
        spread=4,
        named=False,
        rescaled=True,
        shuffled=True,
        flipped=False,
    ),
    Recipe(
        family="facility_location",
        size=3,
        seed=1061,
        route="from_problem",
        rows="drawn",
        quantity=1,
        money=8,
        spread=4,
        named=False,
        rescaled=False,
        shuffled=True,
        flipped=False,
    ),
    Recipe(
        family="balanced_to_the_cent",
        size=2,
        seed=120,
        route="from_archive",
        rows="drawn",
        quantity=-1,
        money=-3,
        spread=0,
        named=True,
        rescaled=True,
        shuffled=True,
        flipped=True,
    ),
    Recipe(
        family="knapsack",
        size=2,
        seed=261,
        route="from_problem",
        rows="drawn",
        quantity=3,
        money=0,
        spread=2,
        named=False,
        rescaled=True,
        shuffled=True,
        flipped=False,
    ),
    Recipe(
        family="sector_book",
        size=6,
        seed=2463,
        route="from_archive",
        rows="drawn",
        quantity=-1,
        money=2,
        spread=4,
        named=True,
        rescaled=True,
        shuffled=True,
        flipped=True,
    ),
    Recipe(
        family="quadratic_dispatch",
        size=4,
        seed=3418887,
        route="from_problem",
        rows="drawn",
        quantity=1,
        money=7,
        spread=4,
        named=True,
        rescaled=False,
        shuffled=False,
        flipped=False,
    ),
    Recipe(
        family="free_storage",
        size=6,
        seed=10200,
        route="from_archive",
        rows="drawn",
        quantity=5,
        money=3,
        spread=4,
        named=True,
        rescaled=False,
        shuffled=True,
        flipped=True,
    ),
    Recipe(
        family="facility_location",
        size=3,
        seed=982650,
        route="rolling",
        rows="drawn",
        quantity=-2,
        money=3,
        spread=4,
        named=False,
        rescaled=True,
        shuffled=False,
        flipped=False,
    ),
    Recipe(
        family="balanced_to_the_cent",
        size=4,
        seed=11783532,
        route="saa",
        rows="repeated",
        quantity=5,
        money=-3,
        spread=0,
        named=True,
        rescaled=True,
        shuffled=False,
        flipped=True,
    ),
    Recipe(
        family="sector_book",
        size=2,
        seed=85176,
        route="from_problem",
        rows="blends",
        quantity=5,
        money=10,
        spread=4,
        named=True,
        rescaled=False,
        shuffled=True,
        flipped=True,
    ),
    Recipe(
        family="knapsack",
        size=4,
        seed=314909,
        route="compare_worst",
        rows="blends",
        quantity=7,
        money=7,
        spread=0,
        named=True,
        rescaled=True,
        shuffled=False,
        flipped=True,
    ),
]


@pytest.mark.parametrize("recipe", FOUND_BY_THE_LONG_RUN, ids=lambda recipe: recipe.family)
def test_what_the_long_run_found_stays_mended(recipe):
    recipe.check()
