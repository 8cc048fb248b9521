import gzip
import json
import os
import pty
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pandas as pd
import pytest

from covregret.cli.main import main
from oracles_of_examples import battery_regret, example, overpaid_by_lane, plan_regret
from servers import ROOT

COMMANDS = [
    "taken quotes.csv booked.csv --groups lane",
    "archive rates.csv cheapest.csv --bracket",
    "problem one_mode.json rates.csv --interval clt",
    'problem one_mode.json --distribution {"mean":[1,2,3],"std":1} --scenarios 512',
    "compare rates.csv --problem one_mode.json --forecast broker=forecast.csv --policy cheapest.csv",
    "rolling rates.csv --decisions cheapest.csv --window 20",
    "demand rates.csv forecast.csv --underage 4 --overage 1",
    "two-stage depot.lp depot_demand.csv --first-stage stock*",
    "two-stage store.cor",
    "bounds rates.csv --strong-convexity 2",
    "inspect rates.csv --columns road",
]


@pytest.fixture
def run(monkeypatch, capsys):
    def call(line):
        monkeypatch.setattr(sys, "argv", ["covregret", *line.split()])
        main()
        return capsys.readouterr().out

    monkeypatch.chdir(ROOT / "examples")
    monkeypatch.setattr(os, "environ", {**os.environ, "no_proxy": "*", "COLUMNS": "100"})
    return call


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_prints_the_same_with_and_without_a_server(run, server, line, tmp_path):
    assert run(f"{line} --json") == run(f"{line} --json --url {server.url}")
    summary = run(f"{line} --plot {tmp_path}/report.html")
    assert 3 < summary.count("\n") < 70
    assert summary.split()[0] in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("line", ["archive rates.csv cheapest.csv", "saa one_mode.json rates.csv"])
def test_the_summary_states_the_loss_that_pandas_finds(run, line):
    rates = pd.read_csv("rates.csv", index_col=0)
    assert f"costs {rates.mean().min() - rates.min(axis=1).mean():.4g} per week" in run(line)


def test_plots_are_images_that_keep_names_as_text(run, tmp_path):
    (tmp_path / "odd.csv").write_text("<script>,$\\x$,\x1b[2J\n1,2,3\n3,1,2\n2,3,1\n")
    for kind in ("png", "svg", "html"):
        assert "\x1b" not in run(f"problem one_mode.json {tmp_path}/odd.csv --plot {tmp_path}/plot.{kind}")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert {"<script>", "$\\x$"} <= set(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert not any(markup in (tmp_path / "plot.html").read_text() for markup in ("<script", "<link", "src="))


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("archive nothing.csv cheapest.csv", "nothing.csv"),
        ("inspect rates.csv --columns air", "--columns"),
        ("rolling rates.csv", "--window"),
        ("compare rates.csv", "--policy"),
        ("inspect rates.csv --url nonsense", "URL"),
    ],
)
def test_an_error_is_one_line_with_a_failing_exit(line, says):
    command = [sys.executable, "-m", "covregret", *line.split()]
    done = subprocess.run(command, cwd=ROOT / "examples", capture_output=True, text=True)
    assert done.returncode and not done.stdout
    assert done.stderr.count("\n") == 1 and says in done.stderr


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "covregret", "--help"], capture_output=True, text=True
    )
    assert "archive" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pydantic"))


def test_long_work_shows_a_bar_on_a_terminal():
    screen, terminal = pty.openpty()
    law = json.dumps({"mean": [1, 2, 3], "std": 1})
    command = [sys.executable, "-m", "covregret", "saa", "one_mode.json", "--distribution", law, "--scenarios", "600"]
    subprocess.run(command, cwd=ROOT / "examples", stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"[#" in shown and b"of 600" in shown


def test_what_was_overpaid_is_what_pandas_finds(run):
    reply = json.loads(run("taken quotes.csv booked.csv --groups lane --json"))
    assert {group["name"]: -group["total"] for group in reply["groups"]} == pytest.approx(dict(overpaid_by_lane()[0]))
    assert reply["warnings"] == []


def test_a_sheet_of_bookings_alone_is_told_that_offers_may_be_missing(run, tmp_path):
    for lines, codes in [("inner", ["offers_may_be_missing"]), ("left", [])]:
        example("quotes").merge(example("booked"), lines).to_csv(tmp_path / "both.csv", index=False)
        reply = json.loads(run(f"taken {tmp_path}/both.csv --groups lane --json"))
        assert [warning["code"] for warning in reply["warnings"]] == codes


def test_the_remedy_for_bookings_with_two_columns_of_numbers_works(run, tmp_path):
    example("booked").assign(tonnes=lambda sheet: 20.5 * sheet.loads).to_csv(tmp_path / "booked.csv", index=False)
    line = f"taken quotes.csv {tmp_path}/booked.csv --groups lane"
    with pytest.raises(SystemExit) as refusal:
        run(line)
    read = str(refusal.value).split("--read '")[1].split("'")[0].replace("NAME", "loads").replace(" ", "")
    assert f"overpaid {overpaid_by_lane()[0].sum():,}" in run(f"{line} --read {read}")


def test_a_batterys_figures_are_those_of_a_loop(run):
    alone = json.loads(run("problem battery.json power.csv --fold day --json"))
    assert alone["regret"]["estimate"] == pytest.approx(battery_regret())
    line = "compare power.csv --problem battery.json --fold day --forecast power_vendor.csv --forecast power_own.csv"
    regrets = {each["name"]: each["regret"]["estimate"] for each in json.loads(run(f"{line} --json"))["policies"]}
    assert regrets == pytest.approx({name: battery_regret(name) for name in ("power_vendor", "power_own")})


def test_a_model_file_with_known_demand_gives_the_regret_of_a_loop(run):
    reply = json.loads(run("problem plan.lp plan_costs.csv --known plan_known.csv --json"))
    assert reply["regret"]["estimate"] == pytest.approx(plan_regret())


@pytest.mark.parametrize(
    ("line", "ending"),
    [
        ("taken quotes.csv booked.csv", "say in --groups which of them is the lane .* compete.$"),
        ("taken quotes.csv --groups lane", "send the decisions as a second table.$"),
        (
            "taken quotes.csv quotes.csv --groups lane",
            "same numbers as costs; .* holds both. This may be why: .* send the quantities.$",
        ),
        ("problem battery.json power.csv", "set --fold to day.$"),
    ],
)
def test_what_was_forgotten_is_named(run, line, ending):
    with pytest.raises(SystemExit, match=ending):
        run(line)


def test_two_stage_reads_a_workbook_and_takes_names_or_a_pattern(run, tmp_path):
    pd.read_csv("depot_demand.csv", parse_dates=["week"]).to_excel(tmp_path / "demand.xlsx", index=False)
    by_pattern = run(f"two-stage depot.lp {tmp_path}/demand.xlsx --first-stage stock*")
    assert by_pattern == run("two-stage depot.lp depot_demand.csv --first-stage stock_north --first-stage stock_south")


def test_two_stage_finds_the_smps_files_beside_the_core_and_never_picks_among_several(run, tmp_path):
    shutil.copy("store.cor", tmp_path / "a.1.mps")
    with pytest.raises(SystemExit, match=r"no a\.1\.tim beside the model"):
        run(f"two-stage {tmp_path}/a.1.mps")
    shutil.copy("store.tim", tmp_path / "a.1.TIM")
    (tmp_path / "a.1.sto.gz").write_bytes(gzip.compress((ROOT / "examples/store.sto").read_bytes()))
    reply = json.loads(run(f"two-stage {tmp_path}/a.1.mps --json"))
    # A stock of 70 costs 470, the mean's 60 costs 510, and hindsight 360.
    assert (reply["vss"]["estimate"], reply["evpi"]["estimate"]) == pytest.approx((40, 110))
    shutil.copy("store.sto", tmp_path / "a.1.stoch")
    with pytest.raises(SystemExit, match="choose one with --stoch"):
        run(f"two-stage {tmp_path}/a.1.mps")
    assert json.loads(run(f"two-stage {tmp_path}/a.1.mps --stoch store.sto --json")) == reply


def test_the_summary_has_the_worst_periods_unasked_and_json_does_not(run):
    rates = pd.read_csv("rates.csv", index_col=0)
    assert (rates.rail - rates.min(axis=1)).idxmax() in run("archive rates.csv cheapest.csv")
    assert json.loads(run("archive rates.csv cheapest.csv --json"))["periods"] is None


def test_the_output_fits_the_terminal(run):
    os.environ["COLUMNS"] = "44"
    line = "compare rates.csv --problem one_mode.json --forecast forecast.csv --policy cheapest.csv"
    assert max(map(len, run(line).splitlines())) <= 44


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("archive rates.csv cheapest.csv", "use `covregret forecast-value`"),
        ("archive rates.csv cheapest.csv --sense max", "set --sense to min"),
        ("archive rates.csv forecast.csv", "to `covregret compare`"),
    ],
)
def test_a_remedy_names_a_command_or_a_flag(run, line, says):
    text = " ".join(run(line).split())
    assert says in text and " /" not in text


def test_the_report_is_written_though_nobody_reads_the_summary(monkeypatch, tmp_path):
    def closed_pipe(*_):
        raise SystemExit

    (tmp_path / "rates.csv").write_text("rail,road\n1,2\n4,3\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("covregret.cli.ask.print", closed_pipe, raising=False)
    monkeypatch.setattr("sys.argv", ["covregret", "inspect", "rates.csv", "--plot", "report.html"])
    with pytest.raises(SystemExit):
        main()
    assert "rail" in (tmp_path / "report.html").read_text()
