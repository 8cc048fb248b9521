"""The settings that the service starts with, and what it leaves when it is killed."""

import http.client
import json
import os
import socket
from contextlib import closing, suppress

import psutil
import pytest

from cells import hard_milp
from covregret import InvalidInputError, machine
from covregret.api import server as launcher
from covregret.api.workers import spool
from servers import serving, wait_for


@pytest.fixture
def warnings_at_start(monkeypatch, capsys):
    monkeypatch.setattr(launcher.uvicorn, "run", lambda *_, **__: None)

    def start(**variables):
        monkeypatch.setattr(os, "environ", variables)
        launcher.serve("127.0.0.1", 8000, 1)
        return capsys.readouterr().err.splitlines()

    return start


@pytest.mark.parametrize(
    "variables", [{"COVREGRET_API_KEY": "sesame"}, {"covregret_api_key": "sesame", "COVREGRET_API_KEYS": ""}]
)
def test_it_does_not_start_with_the_command_lines_key_alone(warnings_at_start, variables):
    with pytest.raises(InvalidInputError, match="set COVREGRET_API_KEYS") as refusal:
        warnings_at_start(**variables)
    assert "sesame" not in refusal.value.detail


def test_an_unknown_variable_is_warned_of_with_the_nearest_and_without_its_value(warnings_at_start):
    assert warnings_at_start(COVREGRET_API_KEY="a", COVREGRET_API_KEYS="a", covregret_saa="off", OTHER="x") == []
    misspelt, strange = warnings_at_start(COVREGRET_TIMELIMIT="private", COVREGRET_ZEBRA="private")
    assert "COVREGRET_TIMELIMIT" in misspelt and "mean COVREGRET_TIME_LIMIT?" in misspelt
    assert "COVREGRET_ZEBRA" in strange and "mean" not in strange
    assert "private" not in misspelt + strange


@pytest.mark.parametrize("path", ["tools", "//other.example", "/a/../b", "/a b", "/a'</script>", "http://a/b", "/a\n"])
def test_a_root_path_is_a_plain_path(warnings_at_start, path):
    with pytest.raises(InvalidInputError, match="COVREGRET_ROOT_PATH: should be a path"):
        warnings_at_start(COVREGRET_ROOT_PATH=path)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("workers", [1, 2])
def test_kill_9_leaves_no_process_no_listener_and_no_upload(workers, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder := tmp_path_factory.mktemp("t")))
    with serving("--workers", str(workers), processes=1) as server:
        wait_for(lambda: server.log.read_text().count("startup complete") == workers)
        address = ("127.0.0.1", server.http.base_url.port)
        with closing(http.client.HTTPConnection(*address)) as connection:
            connection.request("POST", "/regret/problem", json.dumps(hard_milp()) + " " * 2**20)
            wait_for(lambda: server.metric("covregret_workers_busy") == 1)
            family = psutil.Process(server.process.pid).children(recursive=True)
            server.process.kill()
            try:
                wait_for(lambda: not any(map(is_alive, family)), seconds=20)
            finally:
                for process in filter(is_alive, family):
                    process.kill()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(address)
    assert [path for path in folder.rglob("*") if path.is_file() or path.name.startswith("covregret")] == []


def test_a_system_with_no_proc_folder_spools_to_a_named_file(monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "_OPEN_FILES", tmp_path / "absent")
    file, path = spool.new_spool()
    with file:
        file.write(b"body")
        file.flush()
        assert path == file.name and spool.read_spool(path) == b"body"


def test_windows_is_sent_no_signal_to_learn_whether_a_process_runs(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(os, "kill", lambda *_: pytest.fail("on Windows, signal 0 is Ctrl+C"))
        windows.setattr(machine.sys, "platform", "win32")
        assert not machine.has_ended(os.getpid())
