"""Problems whose numbers come from tables get the oracle's answer, row by row and on every route.

The settings are those of test_everyday_problems.py. Each row costs the oracle several solves, so the long run draws a
tenth as many of these.
"""

import math
import os
import zlib

import numpy as np
import pytest

from changing_problems import FAMILIES
from changing_trials import ROUTES, ChangingRecipe
from test_everyday_problems import LONG_COUNT, SEED, kind_of

EACH = math.ceil(LONG_COUNT / 10 / len(FAMILIES)) or 3
#: More rows than are solved in one block, or sampled by any check.
MANY_ROWS = 210


def recipes(family):
    random = np.random.default_rng([zlib.crc32(family.encode()), SEED])

    def pick(choices):
        return int(random.choice(choices))

    for number in range(EACH):
        # Each family starts at another route, so that the short run tries them all.
        turn = number + EACH * list(FAMILIES).index(family)
        route = ROUTES[turn % len(ROUTES)]
        yield ChangingRecipe(
            family,
            size=pick(range(2, 6)),
            seed=pick(2**32),
            route=route,
            rows=MANY_ROWS if number % 25 == 24 and route != "saa" else pick(range(5, 9)),
            quantity=pick([0, 0, -6, -3, 3, 6, 9]),
            money=pick([0, 0, -6, -3, 4, 9]),
            spread=pick([0, 0, 4, 9]),
            shuffled=bool(pick(2)),
            flipped=bool(pick(2)),
            # Every other trial, and the others on the next round of the routes.
            compiled=(turn + turn // len(ROUTES)) % 2 == 1,
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_each_rows_answer_is_the_oracles_in_any_units(family, request):
    failures = []
    for recipe in recipes(family):
        if os.environ.get("PROPERTIES_TRACE"):
            print(recipe, flush=True)
        try:
            recipe.check()
        except Exception as error:
            rebuild = f"from changing_trials import ChangingRecipe; {recipe}.check()"
            failures.append((kind_of(error), f"{type(error).__name__}: {error}\n    {rebuild}"))
    request.node.user_properties.append(("tally", (family, EACH, [kind for kind, _ in failures])))
    if failures:
        pytest.fail("\n".join(f"{family}, {kind}: {text}" for kind, text in failures), pytrace=False)


def test_a_row_a_billion_times_smaller_than_another_is_solved_in_its_own_units():
    ChangingRecipe("changing_blend", 5, 3907001239, "compare", rows=6, quantity=6, spread=9, shuffled=True).check()
