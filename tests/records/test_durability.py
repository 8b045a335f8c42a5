"""No acknowledged result is lost, none is half stored, and the audit trail verifies."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count
from random import Random

import pytest

import spanzero
from records.entries import Issue
from records.register.database import Database
from records.register.register import Register
from spanzero import InputError
from tests.laboratory import TODAY, Laboratory, days_ago, linearity, type_table
from tests.messages import refused

# A fork is ready at once. Where each process must import everything, there are fewer kills.
FORKS = hasattr(os, "fork")
PROCESSES = multiprocessing.get_context("fork" if FORKS else "spawn")
KILLS = 200 if FORKS else 10
WRITERS = 8

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@cache
def opened(place):
    """The register, and its first result as a pattern for more."""
    register = Register(place)
    result = register.results.record(1).result.model_copy(update={"simulated": True})
    return register, result, register.results.run(1)


def files_of(name):
    random = Random(name)
    return {"log.csv": random.randbytes(20_000), "second.csv": random.randbytes(100)}


def store(place, name):
    register, result, pattern = opened(place)
    run = replace(pattern, sheet_name=name, files=files_of(name))
    record, _ = register.results.store("A1", result, run, operator=None, software="test")
    return record.entry.number


@pytest.fixture
def place(tmp_path, own_register):
    Laboratory(tmp_path).store("accuracy")
    store(own_register, "first")
    return own_register


def whole_results(place, sql):
    """The name of each result that `store` left, once all of them are shown to be whole."""
    register = Register(place)
    names = dict(sql("SELECT id, sheet_name FROM result WHERE id > 1"))
    with register.database.reading():
        for number, name in names.items():
            assert register.results.run(number).files == files_of(name)
    # The pattern's sheet, rules and outcome, the simulated outcome, and two files a result.
    assert sql("SELECT count(*) FROM evidence") == [(4 + 2 * len(names),)]
    assert register.audit()[1] == []
    return names


def store_until_killed(place, life, pipe):
    opened(place)
    pipe.send("ready")
    for turn in count():
        name = f"{life}-{turn}"
        pipe.send((store(place, name), name))


def test_kills_at_random_moments(place, sql):
    began = time.perf_counter()
    acknowledged = {store(place, "second"): "second"}
    span = min(3 * (time.perf_counter() - began), 0.05)  # so that kills fall all through a storing
    random = Random(49)
    for life in range(KILLS):
        ours, theirs = PROCESSES.Pipe(duplex=False)
        process = PROCESSES.Process(target=store_until_killed, args=(place, life, theirs))
        process.start()
        theirs.close()
        try:
            assert ours.recv() == "ready"
            if life % 4 == 0:
                number, name = ours.recv()
                assert acknowledged.setdefault(number, name) == name
            time.sleep(random.uniform(0, span))
            assert process.is_alive()
        finally:
            process.kill()
            process.join()
        with ours, suppress(EOFError, BrokenPipeError):
            while True:
                number, name = ours.recv()
                assert acknowledged.setdefault(number, name) == name
    assert acknowledged.items() <= whole_results(place, sql).items()


def store_with_little_room(place, room):
    import resource

    _, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (place.stat().st_size + room, hard))
    acknowledged = {}
    try:
        for turn in count():
            acknowledged[store(place, f"{room}-{turn}")] = f"{room}-{turn}"
    except InputError as error:
        return acknowledged, error.code


@pytest.mark.sqlite
@pytest.mark.skipif(os.name != "posix", reason="Windows has no limit on the size of a file")
@pytest.mark.parametrize("room", [-200_000, 0, 5000, 70_000])
def test_writes_that_the_system_refuses(place, sql, room):
    with ProcessPoolExecutor(1, PROCESSES) as pool:
        room = max(room, 1000 - place.stat().st_size)  # with none even for the journal
        acknowledged, code = pool.submit(store_with_little_room, place, room).result()
    assert code == "register.disk-full"
    acknowledged |= {2: "first", store(place, "afterwards"): "afterwards"}
    assert whole_results(place, sql) == acknowledged


@pytest.mark.sqlite
def test_a_full_disk(place, sql, monkeypatch, tmp_path):
    [(pages,)] = sql("PRAGMA page_count")
    connect = Database._connect

    def on_a_full_disk(database):
        connection = connect(database)
        connection.execute(f"PRAGMA max_page_count = {pages}")
        return connection

    with monkeypatch.context() as patched:
        patched.setattr(Database, "_connect", on_a_full_disk)
        opened.cache_clear()
        with refused("register.disk-full"):
            store(place, "too much")
        with refused("register.disk-full"):
            spanzero.report(tmp_path / "report.pdf", [1])
    assert not (tmp_path / "report.pdf").exists()
    assert whole_results(place, sql) == {2: "first"}


def work_as_a_cell(cell, sheets, common, start, answers):
    start.wait(120)
    spanzero.add_type(type_table(analyser=[{"id": f"A{n}", "serial": f"{n}"} for n in (0, cell)]))
    checked = [spanzero.check(sheet) for sheet in [common, *sheets]]
    issued = Register().issued
    document = issued.issue("report", "A0", [], lambda number, _: number.encode(), Issue())
    answers.put((cell, [(one.number, one.new) for one in checked], document.number))


def test_eight_cells_begin_one_register_and_write_at_once(tmp_path, new_place, monkeypatch, sql):
    lab = Laboratory(tmp_path)
    lab.store("linearity")  # so that a fork has imported all that it needs
    place = new_place()
    monkeypatch.setenv("SPANZERO_DB", str(place))
    common = lab.sheet("noise", analyser="A0")
    start = PROCESSES.Barrier(WRITERS)
    answers = PROCESSES.SimpleQueue()
    cells = []
    for cell in range(1, WRITERS + 1):
        keys = {"analyser": f"A{cell}", "step": linearity(1 + cell / 1000)["step"]}
        sheets = [lab.sheet("linearity", date=days_ago(day), **keys) for day in range(5, 0, -1)]
        arguments = (cell, sheets, common, start, answers)
        cells.append(PROCESSES.Process(target=work_as_a_cell, args=arguments))
        cells[-1].start()
    for process in cells:
        process.join()
    assert [process.exitcode for process in cells] == [0] * WRITERS

    answered = [answers.get() for _ in cells]
    [shared] = spanzero.history("A0")
    of_common = sorted(checked[0] for _, checked, _ in answered)
    assert of_common == [(shared.number, False)] * (WRITERS - 1) + [(shared.number, True)]
    for cell, checked, _ in answered:
        assert [(entry.number, True) for entry in spanzero.history(f"A{cell}")] == checked[1:]
    numbers = sorted(number for _, _, number in answered)
    assert numbers == [f"SZ-{TODAY.year}-{n:04}" for n in range(1, WRITERS + 1)]
    assert sql("SELECT count(*) FROM result", place) == [(1 + 5 * WRITERS,)]
    assert spanzero.verify().faults == []
