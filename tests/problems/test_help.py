"""What help() and a type checker make of the problem kinds and distributions."""

import doctest
import pydoc

import pytest
from mypy import api as mypy

import covregret
from servers import ROOT

CLASSES = [getattr(covregret, name) for name in covregret.__all__]
each_class = pytest.mark.parametrize("cls", [cls for cls in CLASSES if ".problems." in cls.__module__])


@each_class
def test_help_shows_every_field_and_nothing_of_pydantic(cls):
    text = pydoc.render_doc(cls, renderer=pydoc.plaintext)
    for internal in ("model_dump", "model_config", "Annotated", "Validator", "__pydantic"):
        assert internal not in text
    for name, field in cls.model_fields.items():
        note = "required" if field.is_required() else f"default {field.default!r}"
        assert f"{name} ({note}): {field.description[:20]}" in text


@each_class
def test_the_example_runs_and_stays_out_of_the_schema(cls):
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(cls.__doc__, {}, cls.__name__, None, 0))
    assert results.attempted and not results.failed
    assert cls.model_json_schema()["description"] == cls.__doc__.splitlines()[0]


def test_the_unlisted_attributes_still_work():
    book = covregret.Portfolio.model_validate({"risk_aversion": 3})
    assert book.model_copy(update={"ridge": 2}).model_dump(exclude_unset=True) == {"risk_aversion": 3, "ridge": 2}


def test_mypy_accepts_a_list_of_bounds_and_rejects_a_misspelt_field(tmp_path, monkeypatch):
    # A user's own settings, which have no pydantic plugin.
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT / 'app'}\nfollow_imports = silent\n")
    monkeypatch.chdir(tmp_path)
    code = "from covregret import Portfolio\nPortfolio(upper=[0.5, 1])\nPortfolio(risk_aversoin=1)"
    errors = [line for line in mypy.run(["-c", code])[0].splitlines() if ": error:" in line]
    assert len(errors) == 1 and 'Unexpected keyword argument "risk_aversoin"' in errors[0]
