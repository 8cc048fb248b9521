"""Runs the examples, and every example in the docs."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from covregret.api.settings import PREFIX, Settings
from servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
#: A block, and the text block right after it that shows what it prints.
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_a_pages_examples_run_and_print_what_it_shows(page, server, tmp_path, monkeypatch, capsys, no_proxy):
    """Blocks marked `bash` install or start something, and are left to CI."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("COLUMNS", "100")
    names = {}
    for language, written, shown in BLOCK.findall(page.read_text()):
        code = written.replace("http://127.0.0.1:8000", server.url)
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        else:
            printed = subprocess.run(["bash", "-ec", code], check=True, capture_output=True, text=True).stdout
            assert '"detail"' not in printed or shown
        assert not shown or printed.strip() == shown.strip()


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_a_pages_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    assert [name for name in map(page_name, pages) if f"]({name}) |" not in readme.read_text()] == []


def test_the_container_is_passed_every_setting():
    passed_on = re.findall(rf"- {PREFIX}(\w+)", (ROOT / "docker-compose.yml").read_text())
    assert [name for name in Settings.model_fields if name.upper() not in passed_on] == []


@pytest.mark.parametrize("script", ["supply_chain.py", "trading.py"])
def test_the_example_scripts_run(script, capsys):
    if script == "trading.py":
        pytest.importorskip("skfolio", reason="needs the examples extra")
    runpy.run_path(str(ROOT / "examples" / script))
    assert "Regret: -" in capsys.readouterr().out
