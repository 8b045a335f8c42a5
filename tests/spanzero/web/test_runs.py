"""Guided runs behind the pages: who may control one, and what two of them may share."""

import pytest

import spanzero
from spanzero.app.run_folder import exclusive
from tests.laboratory import type_table
from tests.spanzero.web.pages import (
    await_run,
    codes,
    codes_beside,
    fields,
    manual_bench,
    press,
    shows,
    sign_in,
    start_run,
    words,
)


@pytest.fixture
def bench(lab):
    return manual_bench(lab.folder)


@pytest.fixture
def by_hand(bench, open_workbench):
    return open_workbench(benches=[bench])


def test_a_simulated_run_does_not_count_for_a_real_analyser_and_says_so(client, lab):
    plan = press(client, client.get("/runs/new?analyser=A1&what=accuracy"), "plan")
    assert shows(plan, "practice")
    ended = await_run(client, press(client, plan, "start"))
    assert "of which 1 passed" in words(ended)
    assert shows(ended, "practice")
    assert shows(client.get("/results/1"), "practice")
    assert lab.status("accuracy").state == "missing"
    spanzero.void(1, "Practice")
    assert "of which 0 passed" in words(client.get(ended.url))


def test_a_form_cannot_name_a_bench(client, bench):
    for name in (str(bench), bench.name):
        assert codes_beside(start_run(client, bench=name), "bench") == ["form.unknown-bench"]
    assert client.app.state.workbench.runs == {}


def test_only_the_plan_that_was_seen_is_started(by_hand, bench):
    plan = press(by_hand, by_hand.get("/runs/new?analyser=A1&what=accuracy"), "plan")
    bench.write_bytes(bench.read_bytes().replace(b"900 ppm", b"850 ppm"))
    assert shows(press(by_hand, plan, "start"), "not-started")
    assert by_hand.app.state.workbench.runs == {}


def test_two_runs_cannot_take_one_analyser(by_hand):
    first = await_run(by_hand, start_run(by_hand))
    assert "A1" in words(start_run(by_hand), "//*[@data-code='run.in-use']")
    assert fields(by_hand.get(first.url))["prompt"] == fields(first)["prompt"]


def test_a_run_of_another_program_reserves_the_analyser_too(client):
    with exclusive(client.app.state.workbench.db, "A1"):
        stopped = await_run(client, start_run(client))
    assert "A1" in words(stopped, "//*[@data-code='run.in-use']")
    assert "The run is finished" in words(await_run(client, press(client, stopped, "resume")))


def test_a_second_click_does_not_answer_the_next_question(by_hand):
    first = await_run(by_hand, start_run(by_hand))
    second = await_run(by_hand, press(by_hand, first, "answer"))
    press(by_hand, first, "answer", {"answer": "0"})
    assert (
        fields(by_hand.get(first.url))["prompt"]
        == fields(second)["prompt"]
        != fields(first)["prompt"]
    )


def test_another_operator_may_stop_a_run_but_not_measure_in_it(by_hand, staff):
    sign_in(by_hand, "operator")
    asked = await_run(by_hand, start_run(by_hand))
    sign_in(by_hand, "approver")
    statuses = [
        press(by_hand, asked, do).status_code for do in ("answer", "repeat", "pause", "resume")
    ]
    assert statuses == [403, 403, 200, 403]
    await_run(by_hand, asked)
    assert "was aborted" in words(press(by_hand, asked, "abort"))


def test_a_run_s_results_and_trail_name_its_account(client, staff, sql):
    sign_in(client, "operator")
    await_run(client, start_run(client, operator="Someone else"))
    assert [entry.operator for entry in spanzero.history("A1")] == ["operator"]
    assert sql("SELECT made_by FROM audit ORDER BY id DESC LIMIT 1") == [("operator",)]


def test_a_run_outlives_its_workbench_and_a_changed_bench_file(by_hand, bench, open_workbench):
    asked = await_run(by_hand, start_run(by_hand))
    by_hand.app.state.workbench.close()
    later = open_workbench(benches=[bench])
    assert "not finished" in words(later.get("/runs"))
    bench.write_bytes(bench.read_bytes().replace(b"900 ppm", b"850 ppm"))
    paused = later.get(asked.url)
    assert codes(press(later, paused, "resume")) == {"run.bench-changed"}
    assert "Not done: 1 check" in words(press(later, paused, "abort"))
    assert spanzero.history("A1") == []


@pytest.mark.sqlite
def test_a_run_of_another_register_in_the_folder_is_not_shown(client, open_workbench, tmp_path):
    ended = await_run(client, start_run(client))
    spanzero.add_type(type_table(), db=tmp_path / "other.db")
    assert open_workbench(db=tmp_path / "other.db").get(ended.url).status_code == 404
