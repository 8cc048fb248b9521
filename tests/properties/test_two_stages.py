"""Problems in two stages get the figures of a plain extensive form, in any units and by either method.

The settings are those of test_everyday_problems.py. The long run draws a tenth as many of these.
"""

import math
import zlib

import numpy as np
import pytest

from staged_trials import FAMILIES, StagedRecipe
from test_everyday_problems import LONG_COUNT, SEED, kind_of

EACH = math.ceil(LONG_COUNT / 10 / len(FAMILIES)) or 2


def recipes(family):
    random = np.random.default_rng([zlib.crc32(family.encode()), SEED])

    def pick(choices):
        return int(random.choice(choices))

    for number in range(EACH):
        yield StagedRecipe(
            family,
            size=pick(range(1, 4)),
            seed=pick(2**32),
            rows=pick(range(9, 14)),
            quantity=pick([0, 0, -6, -3, 3, 6]),
            money=pick([0, 0, -6, -3, 4, 9 if family != "penalties" else 2]),
            spread=pick([0, 0, 4]),
            flipped=bool(pick(2)),
            weighted=bool(pick(2)),
            decomposed=number % 2 == 1,
            compiled=(number // 2 + list(FAMILIES).index(family)) % 2 == 1,
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_figures_are_those_of_a_plain_extensive_form(family, request):
    failures = []
    for recipe in recipes(family):
        try:
            recipe.check()
        except (Exception, pytest.fail.Exception) as error:
            rebuild = f"from staged_trials import StagedRecipe; {recipe}.check()"
            failures.append((kind_of(error), f"{type(error).__name__}: {error}\n    {rebuild}"))
    request.node.user_properties.append(("tally", (family, EACH, [kind for kind, _ in failures])))
    if failures:
        pytest.fail("\n".join(f"{family}, {kind}: {text}" for kind, text in failures), pytrace=False)


@pytest.mark.skipif(LONG_COUNT > 0, reason="the long run counts only what it draws")
def test_round_off_never_makes_a_forecast_worth_less_than_nothing():
    assert StagedRecipe("quadratic", size=1, seed=3016883472, rows=10, quantity=3, money=9).check().evpi.estimate >= 0
