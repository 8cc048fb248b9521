"""The outcomes that are read are those in the files, or the error names the file and the line."""

import gzip
import random

import pytest

from covregret.errors import CovregretError, TooLargeError, UnsupportedError
from covregret.job import Job, running
from covregret.limits import Limits
from covregret.problems.spots import Spot
from covregret.readers.formats.file import File
from covregret.readers.models.problem_file import read_problem
from covregret.readers.models.smps import read_smps

CORE = """NAME DEPOT
ROWS
 N COST
 N NOTE
 L ROOM
 L HELD
 G NEED
COLUMNS
 STOCK COST 2 ROOM 1
 STOCK HELD -1
 SHIP COST 1 HELD 1
 SHIP NEED 1
 RUSH COST 9 NEED 1
RHS
 RIGHT ROOM 100 NEED 40
RANGES
 SPAN HELD 500
BOUNDS
 UP BND SHIP 80
ENDATA
"""
TIME = "TIME DEPOT\nPERIODS\n STOCK ROOM NOW\n SHIP HELD LATER\nENDATA\n"
EXPLICIT = """TIME
PERIODS EXPLICIT
 NOW
 LATER
ROWS
 COST NOW
 NEED LATER
 ROOM NOW
 HELD LATER
COLUMNS
 SHIP LATER
 STOCK NOW
 RUSH LATER
ENDATA
"""
DEMAND = "INDEP DISCRETE\n RIGHT NEED 30 LATER 0.25\n RIGHT NEED 50 LATER 0.75"
BLOCK = "BLOCKS DISCRETE\n BL B LATER 0.5\n RHS NEED 1\n BL B LATER 0.5\n RHS NEED 2"
SCENARIOS = """SCENARIOS
 SC A 'ROOT' 0.5 NOW
 RHS NEED 1 HELD 2
 SC B A 0.25 LATER
 RUSH COST 3
 SC C B 0.125 LATER
 RHS NEED 4
 SC D ROOT 0.125"""


def read(stoch=DEMAND, time=TIME, core=CORE, encode=str.encode):
    model, time, stoch = (File(encode(text)) for text in (core, time, f"STOCH DEPOT\n{stoch}\nENDATA\n"))
    return read_smps(read_problem(model), time, stoch)


def outcomes(smps):
    values, weights = smps.outcomes.listed()
    return dict(zip(map(tuple, values.tolist()), weights.tolist(), strict=True))


@pytest.mark.parametrize(
    "time", [TIME, EXPLICIT, TIME.replace("ROOM", "COST"), TIME.replace("PERIODS", "PERIODS\t LP"), TIME[11:]]
)
def test_time_files(time):
    smps = read(time=time)
    assert (smps.first_stage, smps.spots) == (["STOCK"], {"NEED": Spot("side", row=2)})


@pytest.mark.parametrize(
    "stoch",
    [
        DEMAND.replace(" LATER", ""),
        DEMAND.replace("LATER", "later"),
        DEMAND.replace("RIGHT", "right"),
        DEMAND.replace("RIGHT", "rhs"),
        DEMAND.replace(" ", "\t"),
        DEMAND.replace("\n ", "\n* note\n\n"),
        DEMAND.replace("30", ".3D+02"),
        DEMAND + "\n RHS NEED 70 0",
        "INDEP DISCRETE ADD\n RHS NEED -10 0.25\n RHS NEED 10 0.75",
        "INDEP DISCRETE MULTIPLY\n RHS NEED 0.75 0.25\n RHS NEED 1.25 0.75",
        "BLOCKS DISCRETE REPLACE\n BL B 0.25\n RHS NEED 30\n BL B 0.75\n RHS NEED 50",
        "SCENARIOS ADD\n SC A ROOT 0.25\n RHS NEED -10\n SC B A 0.75\n RHS NEED 10",
    ],
)
def test_ways_to_write_one_demand(stoch):
    assert outcomes(read(stoch)) == {(30,): 0.25, (50,): 0.75}


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    ],
)
def test_ways_to_save_the_files(encode):
    assert outcomes(read(encode=encode)) == {(30,): 0.25, (50,): 0.75}


@pytest.mark.parametrize("third", ["0.333333", "0.333", "0.3336"])
def test_rounded_probabilities_are_scaled(third):
    smps = read("INDEP DISCRETE" + "".join(f"\n RHS NEED {value} {third}" for value in (1, 2, 3)))
    assert list(outcomes(smps).values()) == pytest.approx([1 / 3] * 3, rel=1e-14)


def test_every_kind_of_number_is_added_to_the_core():
    lines = ["RUSH COST 1", "STOCK HELD 0.5", "RUSH HELD 2", "UP BND SHIP 5", "LO BND RUSH 3", "RHS NEED 4"]
    for stoch in (
        "INDEP DISCRETE ADD" + "".join(f"\n {line} 1" for line in lines),
        "INDEP DISCRETE ADD" + "".join(f"\n {line} LATER 1" for line in lines),
        "BLOCKS DISCRETE ADD\n BL B LATER 1" + "".join(f"\n {line}" for line in lines),
    ):
        smps = read(stoch)
        assert list(smps.spots) == smps.outcomes.names
        assert list(smps.spots.items()) == [
            ("RUSH", Spot("cost", variable=2)),
            ("STOCK in HELD", Spot("entry", 1, 0)),
            ("RUSH in HELD", Spot("entry", 1, 2)),
            ("upper bound of SHIP", Spot("upper", variable=1)),
            ("lower bound of RUSH", Spot("lower", variable=2)),
            ("NEED", Spot("side", row=2)),
        ]
        assert outcomes(smps) == {(10, -0.5, 2, 85, 3, 44): 1}


def test_costs_keep_the_sign_of_a_core_that_maximises():
    smps = read("INDEP DISCRETE ADD\n RUSH COST 1 1", core=CORE.replace("ROWS", "OBJSENSE MAX\nROWS"))
    assert outcomes(smps) == {(10,): 1}


def test_a_block_inherits_from_its_first_outcome_and_not_its_last():
    smps = read("BLOCKS\n BL B 0.5\n RHS NEED 1 HELD 2\n BL B 0.25\n RHS HELD 3\n BL B 0.25\n RUSH COST 4")
    assert outcomes(smps) == {(1, 2, 9): 0.5, (1, 3, 9): 0.25, (1, 2, 4): 0.25}


def test_a_scenario_inherits_from_its_parent():
    assert outcomes(read(SCENARIOS)) == {(1, 2, 9): 0.5, (1, 2, 3): 0.25, (4, 2, 3): 0.125, (40, 0, 9): 0.125}


def test_sections_are_independent():
    smps = read(BLOCK + "\nINDEP DISCRETE\n RUSH COST 7 0.25\n RUSH COST 8 0.75")
    assert outcomes(smps) == {(1, 7): 0.125, (1, 8): 0.375, (2, 7): 0.125, (2, 8): 0.375}


@pytest.mark.parametrize(
    ("header", "mean", "variance"),
    [
        ("NORMAL", 3, 9),
        ("NORMAL ADD", 2, 9),
        ("UNIFORM", 6, 3),
        ("UNIFORM ADD", 5, 3),
        ("UNIFORM MULTIPLY", -6, 3),
    ],
)
def test_continuous_numbers(header, mean, variance):
    law = read(f"INDEP {header}\n STOCK HELD 3 LATER 9").outcomes.law()
    assert (law.mean[0], law.covariance.diagonal()[0]) == (mean, variance)


def test_a_scenario_may_repeat_a_first_stage_number():
    smps = read("SCENARIOS\n SC A ROOT 0.5 NOW\n RHS ROOM 100 NEED 1\n SC B ROOT 0.5 LATER")
    assert outcomes(smps) == {(100, 1): 0.5, (100, 40): 0.5}


def test_a_row_and_a_variable_of_one_name_are_told_apart():
    smps = read("INDEP DISCRETE\n NEED COST 1 1\n RHS NEED 2 1", core=CORE.replace("RUSH", "NEED"))
    assert smps.outcomes.names == ["cost of NEED", "right-hand side of NEED"]


@pytest.mark.parametrize("name", ["BL", "SC", "UP", "RHS", "BLOCKS"])
@pytest.mark.parametrize(
    "start", ["BLOCKS\n BL B 1\n {} COST 5", "SCENARIOS\n SC A ROOT 1\n {} COST 5", "INDEP\n {} COST 5 1"]
)
def test_a_variable_may_be_named_as_a_keyword(name, start):
    assert read(start.format(name), core=CORE.replace("RUSH", name)).spots == {name: Spot("cost", variable=2)}


def test_names_with_spaces_in_fixed_columns():
    core = "NAME\nROWS\n N  COST\n G  MY NEED\nCOLUMNS\n    MY STOCK  MY NEED   1\n    RUSH      MY NEED   1\nENDATA"
    time = "TIME\nPERIODS\n    MY STOCK  COST      NOW\n    RUSH      MY NEED   LATER\nENDATA"
    smps = read("INDEP\n    RHS       MY NEED   5              LATER     1", time, core)
    assert (smps.first_stage, smps.outcomes.names, outcomes(smps)) == (["MY STOCK"], ["MY NEED"], {(5,): 1})


@pytest.mark.parametrize(
    ("stoch", "code", "line", "words"),
    [
        (DEMAND.replace("0.75", "0.74"), "invalid_input", 3, "sum to 0.99;"),
        (SCENARIOS.replace("0.5", "0.6"), "invalid_input", 3, "sum to 1.1;"),
        (DEMAND.replace("0.25", "-0.25"), "invalid_input", 3, "probability"),
        ("INDEP NORMAL\n RHS NEED 1 -1", "invalid_input", 3, "variance"),
        ("INDEP UNIFORM\n RHS NEED 2 1", "invalid_input", 3, "swap"),
        (DEMAND.replace("30", "nan"), "malformed", 3, "number"),
        (DEMAND.replace("30", "1e30"), "malformed", 3, "infinite"),
        (DEMAND.replace("RIGHT", "RUHS"), "malformed", 3, "neither a variable"),
        (DEMAND.replace("NEED", "NEDE"), "malformed", 3, "'NEDE'"),
        (DEMAND.replace("NEED", "NOTE"), "malformed", 3, "N row"),
        (DEMAND.replace("LATER", "NEVER"), "malformed", 3, "'NEVER'"),
        (DEMAND.replace("DISCRETE", "DISCRETE SUBTRACT"), "malformed", 2, "'SUBTRACT'"),
        (DEMAND + "\nOTHER", "malformed", 5, "not a line"),
        (DEMAND + "\nENDATA\n" + BLOCK, "malformed", 6, "after ENDATA"),
        (DEMAND + "\n" + BLOCK, "malformed", 7, "line 3 already"),
        (BLOCK.replace("B LATER 0.5\n RHS NEED 2", "C LATER 1\n RHS NEED 2"), "malformed", 6, "line 4 already"),
        ("INDEP NORMAL\n RHS NEED 1 1\n RHS NEED 2 1", "malformed", 4, "line 3 already"),
        ("INDEP\n UP BND SHIP 1 1\n FX BND SHIP 1 1", "malformed", 4, "line 3 already"),
        (BLOCK + "\n RHS NEED 3", "malformed", 7, "twice"),
        ("BLOCKS\n RHS NEED 3", "malformed", 3, "BL line"),
        (SCENARIOS.replace("SC C B", "SC C Z"), "malformed", 7, "parent"),
        (SCENARIOS.replace("SC C B", "SC A B"), "malformed", 7, "again"),
        ("INDEP DISCRETE ADD\n UP BND RUSH 1 1", "malformed", 3, "no finite"),
        (BLOCK + "\n UP BND RUSH 1", "unsupported", 3, "no finite"),
        (DEMAND.replace("RIGHT", "SPAN"), "unsupported", 3, "range"),
        (DEMAND.replace("NEED", "COST"), "unsupported", 3, "constant"),
        (DEMAND.replace("LATER", "NOW"), "unsupported", 3, "first stage"),
        (SCENARIOS.replace("0.25 LATER", "0.25 NOW"), "unsupported", 5, "first stage"),
        (DEMAND.replace("NEED", "ROOM"), "unsupported", 3, "first stage"),
        ("INDEP NORMAL\n STOCK COST 1 1", "unsupported", 3, "first stage"),
        ("INDEP UNIFORM\n UP BND STOCK 1 2", "unsupported", 3, "first stage"),
        ("INDEP GAMMA\n RHS NEED 1 1", "unsupported", 2, "'GAMMA'"),
        ("BLOCKS LINTR", "unsupported", 2, "'LINTR'"),
        (DEMAND + "\nCHANCE\n G CC NEED 0.95", "unsupported", 5, "chance"),
    ],
)
def test_a_bad_stoch_file_is_refused_at_its_line(stoch, code, line, words):
    with pytest.raises(CovregretError, match=f"^Line {line} of stoch .*{words}") as refusal:
        read(stoch)
    assert (refusal.value.code, refusal.value.field) == (code, "stoch")


@pytest.mark.parametrize(
    ("time", "code", "words"),
    [
        (TIME.replace("ENDATA", " RUSH NEED LAST\nENDATA"), "unsupported", "Line 5 .* stage"),
        (TIME.replace(" SHIP HELD LATER\n", ""), "invalid_input", "fewer than two"),
        (TIME.replace("SHIP", "STOCK"), "invalid_input", "no variables"),
        (TIME.replace("HELD", "NEED"), "invalid_input", "'HELD' in the first stage.*'SHIP' in the second"),
        (TIME.replace("STOCK", "SHIP"), "malformed", "Line 3 .* no stage"),
        (TIME.replace("SHIP", "SHOP"), "malformed", "Line 4 .*'SHOP'"),
        (TIME.replace("ENDATA", ""), "malformed", "no ENDATA"),
        (EXPLICIT.replace(" RUSH LATER\n", ""), "invalid_input", "no stage to 'RUSH'"),
        (EXPLICIT.replace("RUSH", "STOCK"), "malformed", "Line 13 .* second stage"),
        (f"STOCH\n{DEMAND}\nENDATA", "malformed", "Line 1 .* time file"),
    ],
)
def test_a_bad_time_file_is_refused(time, code, words):
    with pytest.raises(CovregretError, match=words) as refusal:
        read(time=time)
    assert (refusal.value.code, refusal.value.field) == (code, "time")


def test_a_variable_named_as_the_right_hand_side_is_refused():
    with pytest.raises(CovregretError, match="both a variable and the RHS set"):
        read(core=CORE.replace("RUSH", "RIGHT"))


def test_something_must_be_uncertain():
    with pytest.raises(CovregretError, match="no number uncertain"):
        read("SCENARIOS\n SC A ROOT 1")


def test_an_lp_file_is_no_core():
    with pytest.raises(UnsupportedError, match="MPS"):
        read(core="Minimize\n STOCK + SHIP\nSubject To\n NEED: STOCK + SHIP >= 1\nEnd")


def test_inherited_numbers_count_toward_the_limit_on_cells():
    stoch = "BLOCKS\n BL B 0.1\n RHS NEED 1 HELD 2\n RUSH COST 3" + "\n BL B 0.1" * 9
    with running(Job(limits=Limits(cells=29))), pytest.raises(TooLargeError, match="stoch"):
        read(stoch)


def test_a_slip_of_one_word_is_read_or_refused_but_never_crashes():
    chance, codes = random.Random(0), set()
    for _ in range(500):
        texts = [chance.choice([DEMAND, BLOCK, SCENARIOS]), chance.choice([TIME, EXPLICIT])]
        words = texts[which := chance.randrange(2)].replace("\n", " \n ").split(" ")
        words[chance.randrange(len(words))] = chance.choice([*words, "", "UP", "0"])
        texts[which] = " ".join(words).replace(" \n ", "\n")
        try:
            assert read(*texts).outcomes.listed()[1].sum() == pytest.approx(1)
        except CovregretError as error:
            codes.add(error.code)
    assert codes == {"malformed", "invalid_input", "unsupported"}
