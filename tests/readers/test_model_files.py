"""The model that is solved is the model in the file, or the error names the line and the cause."""

import random
import re
from contextlib import suppress
from math import inf

import numpy as np
import pytest

import covregret
from covregret.errors import CovregretError, InfeasibleError, MalformedError, UnsupportedError
from covregret.readers.formats.file import File
from covregret.readers.models.problem_file import read_problem

LP = """Maximize
 gain: 3 a + 2 b
Subject To
 room: a + b <= 10
Bounds
 a <= 6
 b <= 6
End
"""
MPS = """NAME mix
OBJSENSE MAXIMIZE
ROWS
 N gain
 L room
COLUMNS
 a gain 3 room 1
 b gain 2 room 1
RHS
 RHS room 10
BOUNDS
 UP BND a 6
 UP BND b 6
ENDATA
"""
FIXED = """NAME          MELT
ROWS
 N  COST      $ in euros
 E  THE MASS
 L  LEAD
COLUMNS
    OLD IRON  COST               2.0   THE MASS           1.0
              LEAD               .01   $ by assay
    MARKER    'MARKER'                 'INTORG'
    INGOT     COST             3.0D0   THE MASS           1.0
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS1      THE MASS          10.0
              LEAD               5.0
RANGES
              THE MASS          -2.0   LEAD               1.0
ENDATA
"""


def read(text):
    return read_problem(File(text.encode()))


def sides(model):
    return list(zip(model.stated.row_lower, model.stated.row_upper, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        LP,
        MPS,
        f"```lp\n{LP}```\n",
        MPS.replace("\n", "\r\n"),
        MPS.replace("RHS\n", "RHS    RIGHT\n"),
        MPS.replace("\n ", "\n"),
        "*SENSE:Maximize\n" + MPS.replace("OBJSENSE MAXIMIZE\n", ""),
        MPS.replace("ROWS", "OBJNAME\n gain\nROWS\n N smoke").replace(" b gain", " b smoke -9\n b gain"),
        MPS.replace(" RHS room 10", " room 10 $ square metres").replace(" BND", ""),
        LP.replace("a + b <= 10", "a + 4 + b <= 14"),
        LP.replace("a + b <= 10", "10 >= 2a + b - a"),
        LP.replace(" a <= 6", " a <= 1\n 6 >= a"),
        "max 3a+2b st a+b<10 bounds a<6 b<6 end",
    ],
)
def test_each_spelling_gives_the_same_model(text):
    model = read(text)
    assert (model.names, model.own_sense, model.own_costs.tolist()) == (["a", "b"], "max", [3, 2])
    assert (model.stated.matrix.toarray().tolist(), sides(model)) == ([[1, 1]], [(-inf, 10)])
    assert (model.stated.lower.tolist(), model.stated.upper.tolist()) == ([0, 0], [6, 6])


def test_fixed_mps_has_blank_names_spaces_comments_and_ranges():
    model = read(FIXED)
    assert (model.names, model.right_sides.names) == (["OLD IRON", "INGOT"], ["THE MASS", "LEAD"])
    assert (model.stated.matrix.toarray().tolist(), sides(model)) == ([[1, 1], [0.01, 0]], [(8, 10), (4, 5)])
    assert (model.own_costs.tolist(), model.stated.upper.tolist()) == ([2, 3], [inf, 1])


@pytest.mark.parametrize(
    ("text", "written", "at_twenty"),
    [
        (LP.replace("a + b <= 10", "a + 4 <= 6"), 6, (-inf, 16)),
        (LP.replace("a + b <= 10", "a <= 1e30"), inf, (-inf, 20)),
        (LP.replace("a + b <= 10", "2 <= a + 1 <= 5"), 5, (16, 19)),
        (LP.replace("a + b <= 10", "2 <= a <= inf"), 2, (20, inf)),
        (LP.replace("<= 10", "= 10"), 10, (20, 20)),
        (MPS.replace("BOUNDS", "RANGES\n R room 3\nBOUNDS"), 10, (17, 20)),
        (MPS.replace("BOUNDS", "RANGES\n R room -3\nBOUNDS").replace(" L ", " G "), 10, (20, 23)),
    ],
)
def test_a_row_keeps_its_name_and_how_it_follows_its_right_side(text, written, at_twenty):
    rows = read(text).right_sides
    assert (rows.names, rows.values[0]) == (["room"], written)
    assert (20 + rows.below[0], 20 + rows.above[0]) == at_twenty


def test_a_variable_may_have_the_name_of_a_heading():
    model = read("Min\n 2 gen + bin + 3 end\nst\n bounds: gen + bin >= 1\nGenerals\n bin gen\nEnd")
    assert (model.names, model.stated.integer.tolist()) == (["gen", "bin", "end"], [True, True, False])


def test_a_tiny_coefficient_is_kept():
    assert read(LP.replace("a + b", "1e-12 a + b")).stated.matrix[0, 0] == 1e-12


@pytest.mark.parametrize(
    ("text", "error", "line", "cause"),
    [
        (MPS.replace("2 room", "2 rooom"), MalformedError, 8, "rooom"),
        (MPS.replace("BND b", "BND c"), MalformedError, 13, "'c'"),
        (MPS.replace("BND b 6", "BND a 5"), MalformedError, 13, "second upper bound"),
        (MPS.replace("BND b", "OTHER b"), MalformedError, 13, "second BOUNDS set"),
        (MPS.replace("3 room", "3 gain"), MalformedError, 7, "second entry"),
        (MPS.replace("room 10", "room 1,5"), MalformedError, 10, "1,5"),
        (MPS.replace("ROWS", "OBJNAME room\nROWS"), MalformedError, 7, "OBJNAME"),
        (MPS + "QUADOBJ\n a a -1\nENDATA", MalformedError, 15, "after ENDATA"),
        (FIXED.replace("LEAD               5", "LAED               5"), MalformedError, 14, "LAED"),
        (MPS.replace("b 6", "b -6"), InfeasibleError, 13, "'b'"),
        (MPS.replace("UP BND b", "SC BND b"), UnsupportedError, 13, "semi-continuous"),
        (MPS.replace("ENDATA", "SOS\n S1 s\nENDATA"), UnsupportedError, 15, "SOS"),
        (MPS.replace("ENDATA", "INDICATORS\n IF room a 1\nENDATA"), UnsupportedError, 15, "indicator"),
        (MPS.replace("ENDATA", "QCMATRIX room\n a a 1\nENDATA"), UnsupportedError, 15, "quadratic"),
        (LP.replace("<= 10", "<= 10 + b"), MalformedError, 4, "on the left"),
        (LP.replace("a + b", "a b"), MalformedError, 4, "'b'"),
        (LP.replace("3 a", "1e999 a"), MalformedError, 2, "finite"),
        (LP.replace("End", ""), MalformedError, 7, "whole"),
        (LP.replace(" b <= 6", " 2 <= b <= 1"), InfeasibleError, 7, "'b'"),
        (LP.replace("End", "SOS\n s: S1 :: a:1 b:2\nEnd"), UnsupportedError, 9, "SOS"),
        (LP.replace("End", "Semi-Continuous\n a\nEnd"), UnsupportedError, 9, "semi-continuous"),
        (LP.replace("a + b", "y = 1 -> a"), UnsupportedError, 4, "indicator"),
        (LP.replace("a + b", "a + [ b ^2 ]"), UnsupportedError, 4, "quadratic"),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_a_refusal_names_the_line_and_the_cause(text, error, line, cause):
    with pytest.raises(error, match=rf"[Ll]ine {line}\b") as refusal:
        read(text)
    assert cause in refusal.value.detail


def test_a_json_problem_may_be_in_a_fence():
    assert read('```json\n{"lower": 0}\n```\n') == {"lower": 0}


@pytest.mark.parametrize(("first_row", "n"), [("020105,020101", 2), ("7,8", 3)])
def test_numbers_that_name_the_variables_are_a_header(first_row, n):
    model = File(MPS.replace(" a ", " 020101 ").replace(" b ", " 020105 ").encode())
    assert covregret.from_problem(model, File(f"{first_row}\n1,3\n4,2\n".encode())).n == n


def test_the_reply_shows_the_sense_the_objective_and_the_costs_from_the_file():
    report = covregret.from_problem(File(LP.encode()), {"a": [3, 1]})
    assert re.search(r"maximised.*\nacting on the mean +20\nin hindsight +21", str(report))
    assert ["('b')" in note.message for note in report.warnings if note.code == "costs_from_file"] == [True]
    free = covregret.from_problem(File(LP.replace("2 b", "0 b").encode()), {"a": [3, 1]})
    assert "costs_from_file" not in [note.code for note in free.warnings]


def test_a_mangled_model_is_read_or_refused():
    texts = [
        LP.replace("2 b", "2 b - [ a^2 + a * b + b^2 ] / 2 + 1").replace("a + b <=", "1 <= a + b <="),
        "\\ LP format - for model browsing\n" + LP.replace("End", "Binaries\n a\nEnd"),
        MPS.replace("ENDATA", "RANGES\n R room 2\nQUADOBJ\n a a -1\nENDATA"),
        FIXED,
    ]
    words = [re.findall(r"\s+|\S+", text) for text in texts]
    odd = ["inf", "-inf", "nan", "1e999", "-1e30", "0", "$", "\\", "/*", "free", "FR", "\x00", "²", "٣", "\x85", ""]
    pieces, generator = [word for each in words for word in each] + odd * 5, random.Random(0)
    for _ in range(4000):
        mangled = list(generator.choice(words))
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(mangled))
            mangled[at : at + generator.randint(0, 2)] = [generator.choice(pieces)]
        with suppress(CovregretError):
            model = read("".join(mangled))
            lows, highs = model.stated.sides
            assert (lows <= highs).all() and np.isfinite([*model.own_costs, *model.stated.matrix.data]).all()
