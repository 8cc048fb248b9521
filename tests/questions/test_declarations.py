"""Every question is complete at every door. A failure here names what a new question still lacks."""

import doctest
import inspect
import json
import re
import subprocess
import sys
from typing import get_args

import pytest

import covregret
from covregret import questions
from covregret.cli.arguments import parser
from covregret.client import monitors as monitor_calls
from covregret.monitors.contract import MonitorChange, MonitorRequest, RowsRequest
from covregret.notices import WarningCode
from covregret.presentation.reply import html
from servers import ROOT

QUESTIONS = questions.by_function()
each_question = pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
MONITOR_CALLS = (
    "create_monitor append append_page change_monitor replace_row delete_row monitor monitor_rows monitors acknowledge "
    "delete_monitor"
).split()


def function_of(question):
    assert question.function in covregret.__all__, (
        f"write {question.function} in functions.py, and export it in __init__.py"
    )
    return getattr(covregret, question.function)


def assert_same_fields(function, request, others):
    parameters = {name: each for name, each in inspect.signature(function).parameters.items() if name not in others}
    assert set(parameters) == set(request.model_fields), (
        f"{function.__name__} must take the fields of {request.__name__}"
    )
    for name, field in request.model_fields.items():
        if not field.is_required() and not field.default_factory and name != "read":
            assert parameters[name].default == field.default, f"{name} must default to {field.default!r}"


def assert_documented_and_run(function, names):
    text = inspect.getdoc(function)
    for name in inspect.signature(function).parameters:
        assert f"\n    {name}: " in text, f"the docstring of {function.__name__} must describe {name} under Args"
    assert "\nReturns:\n" in text, f"the docstring of {function.__name__} needs a Returns section"
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0))
    assert results.attempted, f"the docstring of {function.__name__} needs an example"
    assert not results.failed


@each_question
def test_the_function_takes_the_requests_fields(question):
    assert_same_fields(function_of(question), question.request, others={"archive"})
    reply = question.reply.__name__
    assert getattr(covregret, reply, None) is question.reply, f"import {reply} in __init__.py, and list it in __all__"


@each_question
def test_the_docstring_is_whole_and_its_example_runs(question):
    assert_documented_and_run(function_of(question), {})


@each_question
@pytest.mark.parametrize("client", [covregret.Client, covregret.AsyncClient])
def test_the_clients_take_what_the_function_takes(question, client):
    assert hasattr(client, question.function), f"add {question.function} to {client.__name__} in client/clients.py"
    _, *parameters = inspect.signature(getattr(client, question.function)).parameters.values()
    assert parameters == list(inspect.signature(function_of(question)).parameters.values())


@each_question
def test_the_example_is_answered_summed_up_and_drawn(question):
    reply = question.answer(question.example)
    assert type(reply) is question.reply
    assert html(reply, "page").count("<svg") == len(reply._summary().charts) > 0
    assert str(reply).strip()


@each_question
def test_the_openapi_document_has_the_route(question):
    assert question.route in json.loads((ROOT / "openapi/openapi.json").read_text())["paths"], "run make openapi"


@each_question
def test_the_page_asks_only_for_the_requests_fields(question):
    for box in (question.page.slots + question.page.numbers) if question.page else ():
        assert box.field.split(".")[0] in question.request.model_fields, f"the request has no field {box.field}"


@pytest.mark.parametrize("command", questions.command_summaries())
def test_the_command_has_a_summary_and_help(command, capsys):
    assert questions.command_summaries()[command], "the first line of a question's docstring sums up its command"
    with pytest.raises(SystemExit):
        parser(command).parse_args([command, "--help"])
    assert "--json" in capsys.readouterr().out


def test_the_monitor_methods_take_their_requests_fields_and_their_examples_run(server, no_proxy):
    assert_same_fields(monitor_calls.create_monitor, MonitorRequest, others={"name"})
    assert_same_fields(monitor_calls.append, RowsRequest, others={"name", "idempotency_key"})
    assert_same_fields(monitor_calls.replace_row, RowsRequest, others={"name", "row"})
    assert set(inspect.signature(monitor_calls.change_monitor).parameters) == {"name", *MonitorChange.model_fields}
    with covregret.Client(server.url) as client:
        for name in MONITOR_CALLS:
            assert_documented_and_run(getattr(monitor_calls, name), {"client": client})


def test_mypy_rejects_wrong_calls_and_takes_right_ones(tmp_path):
    calls = {
        'from_archive([[1]], [[1]], confidence=0.9, read={"percent": True}).covariance.estimate': True,
        'from_problem(covregret.Portfolio(risk_aversion=5, upper=[0.5, 1]), Path("returns.csv")).regret': True,
        "from_archive([[1]], [[1]], confidance=0.9)": False,
        'rolling([[1]], window="ten")': False,
        'compare([[1]], {}, ties="bad")': False,
        "inspect([[1]]).regret": False,
    }
    lines = [(f"{door}.{call}", right) for door in ("covregret", "client") for call, right in calls.items()]
    script = [
        "import covregret",
        "from pathlib import Path",
        'client = covregret.Client("http://127.0.0.1")',
        *(line for line, _ in lines),
    ]
    (tmp_path / "calls.py").write_text("\n".join(script))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "calls.py")]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    rejected = {script[int(number) - 1] for number in re.findall(r"calls\.py:(\d+): error", printed)}
    assert rejected == {line for line, right in lines if not right}, printed


def test_every_warning_code_is_explained():
    explained = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    assert [code for code in get_args(WarningCode) if f"`{code}`" not in explained] == []
