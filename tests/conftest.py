import os
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")

# A server for the tests, on which each gets new databases. Without one, registers are files.
POSTGRESQL = os.environ.get("SPANZERO_TEST_POSTGRESQL")


def pytest_configure(config):
    config.addinivalue_line("markers", "sqlite: its registers are files, even with a server")
    config.addinivalue_line("markers", "postgresql: it needs SPANZERO_TEST_POSTGRESQL")


def pytest_collection_modifyitems(config, items):
    if not POSTGRESQL:
        config.hook.pytest_deselected(items=[item for item in items if needs_server(item)])
        items[:] = [item for item in items if not needs_server(item)]


def needs_server(item):
    return item.get_closest_marker("postgresql") is not None


def execute(place, statement):
    """Run SQL on a file or a server as another program would, and give any rows."""
    if isinstance(place, Path):
        connection = sqlite3.connect(place, isolation_level=None)
    else:
        import psycopg

        connection = psycopg.connect(place, autocommit=True)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are read in place beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "cases").is_dir():
        end = pytest.fail if os.environ.get("SPANZERO_NEEDS_SHARED") else pytest.skip
        end("../shared, with its cases and data, is not beside this checkout")
    return folder


@pytest.fixture
def new_place(request, tmp_path):
    """Each call gives an empty place for a register."""
    if not POSTGRESQL or request.node.get_closest_marker("sqlite"):
        numbers = count()
        yield lambda: tmp_path / f"register{next(numbers) or ''}.db"
        return
    names = []

    def new_database():
        names.append(f"spanzero_test_{uuid4().hex}")
        execute(POSTGRESQL, f"CREATE DATABASE {names[-1]}")
        server = urlsplit(POSTGRESQL)
        return f"postgresql://{server.netloc}/{names[-1]}?{server.query}".rstrip("?")

    yield new_database
    for name in names:
        execute(POSTGRESQL, f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(autouse=True)
def own_register(new_place, tmp_path, monkeypatch):
    """No test can reach the user's register. Gives the place of the test's own."""
    place = new_place()
    monkeypatch.setenv("SPANZERO_DB", str(place))
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    return place


@pytest.fixture
def sql(own_register):
    return lambda statement, place=own_register: execute(place, statement)


@pytest.fixture
def tamper(own_register):
    """Run SQL as the owner of a register can, with its triggers and foreign keys out of the way."""

    def unguarded(statement, place=own_register):
        if not isinstance(place, Path):
            execute(place, f"SET session_replication_role = replica; {statement}")
            return
        triggers = execute(place, "SELECT name FROM sqlite_master WHERE type = 'trigger'")
        drops = "".join(f"DROP TRIGGER {name};" for (name,) in triggers)
        with closing(sqlite3.connect(place)) as connection:
            connection.executescript(f"BEGIN; {drops} {statement}; COMMIT")

    return unguarded
