"""The workbench in Chromium, as an operator uses it."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

import spanzero
from records.register.register import Register
from tests.laboratory import TODAY, pages_of
from tests.spanzero.web.pages import PASSWORD, manual_bench

LOG = Path(__file__).parents[3] / "examples" / "first-check" / "linearity.csv"
expect.set_options(timeout=60_000)


def click(page, name):
    named = {"name": name, "exact": True}
    page.get_by_role("button", **named).or_(page.get_by_role("link", **named)).first.click()


def fill(page, typed):
    for name, text in typed.items():
        field = page.locator(f'[name="{name}"]')
        is_choice = field.evaluate("field => field.tagName") == "SELECT"
        field.select_option(text) if is_choice else field.fill(text)


def start(page, what):
    page.goto(f"/runs/new?analyser=A1&what={what}")
    click(page, "Show the plan")
    click(page, "Start the run")


def answer(page, button, typed=None):
    """Answer the prompt that is shown, and wait until the page has left it."""
    prompt = page.locator("[name=prompt]").get_attribute("value")
    if typed is not None:
        page.locator("[name=answer]").fill(typed)
    with page.expect_navigation():
        click(page, button)
    expect(page.locator(f'[value="{prompt}"]')).to_have_count(0)


def test_from_an_empty_register_to_a_downloaded_declaration(browse):
    page = browse()
    expect(page.locator("h1")).to_have_text("Welcome to Spanzero")
    click(page, "Add a type")
    declared = dict.fromkeys(["noise", "repeatability", "zero_drift", "span_drift"], "0.5 % FS")
    declared |= dict.fromkeys(["accuracy", "interference"], "1.5 % of reading or 0.25 % FS")
    declared |= {"drift_interval": "10 min", "linearity": "Table 7"}
    fill(page, {f"declared.{name}": text for name, text in declared.items()})
    fill(page, {"name": "T1", "maker": "Maker", "principle": "FTIR"})
    fill(page, {"calibration_interval": "12 months", "zero_span_interval": "10 min"})
    fill(page, {"channel.0.component": "NO", "channel.0.ranges": "1000 ppm"})
    fill(page, {"fuel.0.name": "diesel-B7", "fuel.0.evaluation_method": "D1"})
    click(page, "Save the type")
    fill(page, {"id": "A1", "serial": "001", "simulated": "yes"})
    click(page, "Save the analyser")
    expect(page.locator("h1")).to_contain_text("do not use")

    click(page, "Declaration")
    expect(page.locator("[data-code='declaration.not-declared']")).to_contain_text("ambient")
    click(page, "Edit the type")
    fill(page, {"ambient.temperature": "5 °C; 35 °C"})
    click(page, "Save the type")
    for name in ("Run due checks", "Show the plan", "Start the run"):
        click(page, name)
    asked, ended = page.locator("#run-now.asks"), page.get_by_text("The run is finished.")
    while asked.or_(ended).wait_for() or not ended.count():
        answer(page, asked.locator(".primary").inner_text())

    for name in ("Show the status of A1", "Declaration"):
        click(page, name)
    expect(page.locator("#complete")).to_be_visible()
    preview = page.request.get(page.get_by_role("link", name="Preview").get_attribute("href"))
    assert preview.body().startswith(b"%PDF")
    click(page, "Approve and issue")
    fill(page, {"by": "Preparer", "approved_by": "Approver"})
    click(page, "Issue the declaration")
    with page.expect_download() as download:
        click(page, "Download")
    [issued], pages = Register(None).issued.documents(), pages_of(download.value.path())
    assert download.value.suggested_filename == f"{issued.number}.pdf"
    assert (issued.kind, issued.approved_by) == ("declaration", "Approver")
    assert all(issued.number in text and "SIMULATED" in text for text in pages)


def test_a_run_continues_without_its_page_and_obeys_its_buttons(browse, lab):
    page = browse(speed=80)
    start(page, "linearity")
    expect(page.locator("#run-live polyline")).to_be_visible()
    address = page.url
    page.reload()
    context = page.context
    page.close()
    page = context.new_page()
    page.goto("/")
    click(page, "Open the run")
    points = page.locator("#run-points tbody tr")
    expect(points.nth(1)).to_be_visible()
    click(page, "Pause")
    expect(page.locator("#run-now .order")).to_have_text("Paused")
    assert (page.url, spanzero.history("A1")) == (address, [])
    recorded = points.count()
    click(page, "Repeat and resume")
    expect(points.nth(recorded)).to_be_visible()
    page.get_by_text("Abort…").click()
    click(page, "Abort the run")
    expect(page.locator("#run-now")).to_contain_text("The run was aborted.")
    expect(page.locator("#run-now")).to_contain_text("Not done: 1 check.")
    assert spanzero.history("A1") == []


def test_a_manual_bench_asks_and_a_point_can_be_repeated(browse, lab):
    page = browse(benches=[manual_bench(lab.folder)])
    start(page, "accuracy")
    answer(page, "Done")
    answer(page, "Enter", "nought")
    expect(page.locator("#run-warnings [role=alert]")).to_have_count(1)
    answer(page, "Enter", "0.2")
    answer(page, "Done")
    answer(page, "Enter", "950")
    expect(page.locator("#run-now")).to_contain_text("All points are recorded.")
    answer(page, "Repeat the last point")
    answer(page, "Done")
    answer(page, "Enter", "902")
    answer(page, "Store the results")
    expect(page.locator("#run-results .state")).to_have_text("✓ pass")
    assert [point.reading for point in spanzero.rejudge(1).points] == [0.2, 902]


def test_a_dropped_log_is_corrected_evaluated_and_stored(browse, lab):
    page = browse()
    page.goto("/check/linearity?analyser=A1")
    dropped = page.evaluate_handle(
        "text => { const it = new DataTransfer(); it.items.add(new File([text], 'run.csv')); "
        "return it }",
        LOG.read_text(encoding="utf-8"),
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})
    expect(page.locator(".window")).to_have_count(11)
    fill(page, {f"step.{n}.reference": f"{90 * n} ppm" for n in range(11)})
    expect(page.get_by_label("Dew point of step 1", exact=True)).to_be_hidden()
    ends = [page.locator(f'[name="step.2.{end}"]') for end in ("from", "to")]
    window = page.locator("[data-step='3'] .body")

    def drag(fraction, widths):
        window.scroll_into_view_if_needed()
        box = window.bounding_box()
        x, y = box["x"] + fraction * box["width"], box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + widths * box["width"], y, steps=3)
        page.mouse.up()
        return [float(end.input_value()) for end in ends]

    begin, end = drag(0.5, 0)
    assert drag(0.5, 0.5) == pytest.approx([begin + 15, end + 15], abs=1)
    click(page, "Evaluate")
    expect(page.locator("#verdict .big")).not_to_contain_text("pass")
    assert drag(1, -0.5) == pytest.approx([begin + 15, end], abs=2)
    expect(page.locator("#stale")).to_be_visible()
    expect(page.get_by_role("button", name="Store for")).to_be_disabled()

    narrow = window.bounding_box()["width"]
    fill(page, {"step.2.from": "10:02:25", "step.2.to": "10:02:58"})
    assert window.bounding_box()["width"] > 1.8 * narrow
    click(page, "Evaluate")
    expect(page.locator("#verdict .big")).to_have_text("✓ pass")
    click(page, "Store for A1")
    expect(page.locator(".lead")).to_contain_text("Stored as result 1 of A1")
    assert spanzero.rejudge(1).points[2].samples == 33


def test_a_check_by_keyboard_alone(browse, lab, staff):
    page = browse()

    def tab_to(selector):
        page.wait_for_selector(selector, state="attached")
        page.wait_for_load_state()
        for _ in range(150):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {selector}")

    def type_in(selector, text):
        tab_to(selector)
        page.keyboard.type(text)

    type_in("#name", "operator")
    type_in("#password", f"{PASSWORD}\n")
    type_in("nav [href='/check']", "\n")
    type_in("[href='/check/accuracy']", "\n")
    for name, text in {"analyser": "A1", "date": str(TODAY), "component": "NO"}.items():
        type_in(f"#{name}", text)
    type_in("[name='step.0.reading']", "800 ppm")
    type_in("[name='step.0.reference']", "796 ppm\n")
    expect(page.locator("#verdict")).to_be_focused()
    type_in("[value=store]", "\n")
    expect(page.locator("h1")).to_contain_text("pass")
    assert [(e.procedure, e.operator) for e in spanzero.history("A1")] == [("accuracy", "operator")]


def test_no_page_is_wider_than_a_tablet_and_every_input_has_a_name(browse, lab):
    lab.examine()
    page = browse()
    page.set_viewport_size({"width": 820, "height": 1180})
    paths = "/ /analyser?id=A1 /results/3 /type?name=T1 /check/drift /runs/new /declaration?type=T1"
    for path in paths.split():
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 820, path
        nameless = page.locator("input:not([type=hidden]), select").evaluate_all(
            "all => all.filter(it => !it.labels.length && !it.ariaLabel).map(it => it.name)"
        )
        assert nameless == [], path
