import numpy as np
import pytest

from servers import POSTGRES, running_postgres, serving


@pytest.fixture(scope="session")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def random():
    return np.random.default_rng(2024)


@pytest.fixture
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(scope="session")
def postgres():
    if not POSTGRES:
        pytest.skip("needs PostgreSQL's initdb on PATH")
    with running_postgres() as running:
        yield running


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """Makes the URL of an empty database."""
    if request.param == "sqlite":
        return lambda: f"sqlite:///{tmp_path_factory.mktemp('database')}/monitors.db"
    return request.getfixturevalue("postgres").new_database
