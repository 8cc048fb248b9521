"""Nine months of made-up freight quotes and bookings, for the page's example."""

from datetime import timedelta

import numpy as np

from covregret.declaring.sample_data import FIRST_MONDAY

WEEKS = 39
USUAL_RATES = {"Hamburg-Milan": 1850, "Lyon-Madrid": 1500, "Poznan-Ghent": 1250}
CARRIERS = ("Alder", "Birch", "Cedar")
#: The chance that a carrier quotes for a lane in a week. The first always does.
CHANCE_OF_A_QUOTE = 0.8


def _sheets() -> tuple[str, str]:
    """The buyer stays with the first carrier, and gives a few loads to another."""
    random = np.random.default_rng(4)
    quotes, booked = ["week,lane,carrier,rate"], ["week,lane,carrier,loads"]
    for week in range(WEEKS):
        monday = FIRST_MONDAY + timedelta(weeks=week)
        for lane, usual in USUAL_RATES.items():
            quoting = [CARRIERS[0], *(name for name in CARRIERS[1:] if random.random() < CHANCE_OF_A_QUOTE)]
            quotes += [f"{monday},{lane},{name},{usual * random.normal(1, 0.07):.0f}" for name in quoting]
            loads = [random.integers(4, 15), random.integers(0, 4)]
            booked += [f"{monday},{lane},{name},{each}" for name, each in zip(quoting, loads, strict=False) if each]
    return "\n".join(quotes) + "\n", "\n".join(booked) + "\n"


QUOTES, BOOKED = _sheets()
