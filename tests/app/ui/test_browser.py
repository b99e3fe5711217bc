"""New studies and whole meetings, in Chromium, against the real server."""

import os
import re
from urllib.parse import urlsplit

import openpyxl
import pytest
from playwright.sync_api import expect

import optimise
import triage as library
from app import words
from tests import browser as drive
from tests import meeting_study
from tests.command import triage
from triage.sheets import write_study

SMALLER_BUDGET = 80_000


@pytest.fixture
def browser():
    if not drive.find_chromium():
        reason = "Chromium is not on PATH, and TRIAGE_CHROMIUM does not name it"
        if os.environ.get("TRIAGE_REQUIRE_BROWSER") == "1":
            pytest.fail(reason)
        pytest.skip(reason)
    expect.set_options(timeout=1000 * drive.PATIENCE_SECONDS)
    with drive.chromium() as started:
        yield started


def visit(browser, address, requests):
    page = drive.new_visitor(browser)
    page.context.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda socket: requests.append(socket.url))
    page.goto(address)
    expect(page.get_by_text("What do you have?")).to_be_visible()
    drive.settle(page)
    return page


def upload(page, path):
    page.get_by_role("tab", name="Open your files").click()
    page.locator("input[type=file]").set_input_files(path)
    expect(page.get_by_text("The study can be used")).to_be_visible()
    drive.settle(page)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    expect(page.get_by_role("tabpanel", name=name).locator(".t-text").first).to_be_visible()
    drive.settle(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.keyboard.type(option)
    page.get_by_role("option", name=option).first.click()
    drive.settle(page)


def open_sheet(page, name, header):
    choose(page, "Sheet", name)
    expect(page.locator(".t-grid th", has_text=header).first).to_be_visible()
    drive.settle(page)


def type_rows(page, rows):
    """As fast as keys can come, with Tab alone between cells and rows."""
    page.locator(".t-grid tbody tr").last.locator("input, select").first.focus()
    for cell in (cell for row in rows for cell in row):
        page.keyboard.type(cell)
        page.keyboard.press("Tab")


def begin(page, route, budget):
    page.get_by_text(route).click()
    page.get_by_label("Budget, if you know it").fill(str(budget))
    page.get_by_role("button", name="Start typing it here").click()
    expect(page.get_by_text("Fill in the sheet “species”")).to_be_visible()
    drive.settle(page)


def save_meeting(page, path):
    with page.expect_download() as started:
        page.get_by_role("button", name="Save the meeting").click()
    started.value.save_as(path)
    return path


def figures(page):
    return page.locator(".t-figures")


def column(path, sheet, header):
    """One column of a result sheet, by species."""
    rows = list(openpyxl.load_workbook(path, data_only=True)[sheet].values)
    top = next(at for at, row in enumerate(rows) if header in row)
    name, value = rows[top].index("Species"), rows[top].index(header)
    return {row[name]: row[value] or 0 for row in rows[top + 1 :] if row[name]}


def test_a_meeting_from_upload_to_reopening(browser, tmp_path):
    study, requests = tmp_path / "study.xlsx", []
    write_study(library.read(meeting_study.tables()), study)
    edited, tables = tmp_path / "edited.xlsx", meeting_study.tables()
    tables["costs"].loc[0, "cost_e_10pct"] = 21_000
    write_study(library.read(tables), edited)
    # The folder's own modules must not be picked up.
    for decoy in ("app.py", "templates/__init__.py"):
        (tmp_path / decoy).parent.mkdir(exist_ok=True)
        (tmp_path / decoy).write_text("raise SystemExit('the wrong module')", encoding="utf-8")

    with drive.served(tmp_path) as address:
        page = visit(browser, address, requests)
        expect(page.get_by_text("Deploy")).to_have_count(0)
        upload(page, study)
        open_tab(page, "Edit the tables")
        open_sheet(page, "costs", "cost_e_10pct")
        page.get_by_label("cost_e_10pct, row 2").fill("21000")
        expect(page.get_by_text("study.xlsx, edited here")).to_be_visible()
        drive.settle(page)

        drive.go_to(page, "Ranking")
        open_tab(page, "Why each is where it is")
        for name in meeting_study.ODD_NAMES:
            expect(page.get_by_role("cell", name=name, exact=True)).to_be_visible()
        drive.go_to(page, "Species")
        expect(page.locator(".vega-embed svg, .vega-embed canvas").first).to_be_visible()

        drive.go_to(page, "Plan")
        expect(figures(page)).to_contain_text("of $100,000")
        page.get_by_role("slider").press("ArrowLeft")
        expect(figures(page)).to_contain_text("of $99,000")
        drive.settle(page)
        drive.type_budget(page, SMALLER_BUDGET)
        expect(figures(page)).to_contain_text("of $80,000")
        drive.settle(page)
        page.get_by_label("Keep as a scenario").fill("**Less**")
        page.get_by_role("button", name="Keep", exact=True).click()
        expect(page.get_by_text('"**Less**" is kept')).to_be_visible()
        drive.settle(page)

        page.get_by_role("combobox", name="Must fund").click()
        page.get_by_role("option", name="Frog").click()
        page.keyboard.press("Escape")
        expect(page.locator(".t-notice", has_text="Since the last plan")).to_contain_text("Frog")
        drive.settle(page)
        expect(page.get_by_text("Present budget: $80,000")).to_be_visible()
        expect(page.locator(".vega-embed").get_by_text("<b>x</b>", exact=True)).to_be_visible()
        expect(page.locator(".t-error, [data-testid=stException]")).to_have_count(0)
        locked = figures(page).text_content()

        page.reload()
        expect(figures(page)).to_have_text(locked)
        drive.settle(page)
        drive.go_to(page, "Reports")
        saved = save_meeting(page, tmp_path / "meeting.xlsx")

        # Another browser, given the very same link, has nothing until it opens the saved meeting.
        other = visit(browser, address, requests)
        other.goto(page.url)
        expect(other.get_by_text("No study is open yet")).to_be_visible()
        other.goto(address)
        drive.settle(other)
        upload(other, saved)
        drive.go_to(other, "Plan")
        expect(figures(other)).to_have_text(locked)
        expect(other.get_by_test_id("stMultiSelect").first).to_contain_text("Frog")
        drive.go_to(other, "Compare")
        expect(other.get_by_text("**Less**: Budget $80,000")).to_be_visible()

    ranked = triage("rank", edited, "--json").json["species"]
    assert column(saved, "Ranking", "Years left") == pytest.approx(
        {row["species"]: row["tau"] for row in ranked}
    )
    planned = triage("plan", edited, "--budget", SMALLER_BUDGET, "--lock-in", "Frog", "--json").json
    spends = {row["species"]: row["spend"] for row in planned["species"]}
    assert spends["Frog"] > 0
    assert column(saved, "Plan", "Own money ($)") == pytest.approx(spends)
    chances = {row["species"]: row["chance_after"] for row in planned["species"]}
    assert column(saved, "Plan", "Survival, with plan") == pytest.approx(chances)
    assert f"{planned['value_after']:.2f}" in locked

    hosts = {urlsplit(url.removeprefix("blob:")).hostname for url in requests if not url.startswith("data:")}
    assert hosts == {"127.0.0.1"}
    assert not [url for url in requests if url.endswith("x.png")]


def test_expert_opinion_from_an_empty_app_to_a_plan_and_through_a_restart(browser, tmp_path):
    with drive.served(tmp_path) as address:
        page = visit(browser, address, [])
        page.get_by_role("button", name="Keep my work on this computer").click()
        expect(page.get_by_text("Your work is kept")).to_be_visible()
        begin(page, "Expert opinion", 100)
        type_rows(page, [["Frog", "0.4", "", ""], ["Mistake", "7", "", ""], ["Newt", "20%", "0.1", "0.3"]])
        # A list waits for exactly these rows: a half-typed one is flagged too, until its next cell arrives.
        expect(page.locator(".t-flagged")).to_have_text([re.compile('persistence: "7')])
        page.get_by_label("species, row 3").press("Alt+Delete")
        expect(page.get_by_text("can be used (species: 2; budget: 100)")).to_be_visible()
        drive.settle(page)
        page.get_by_label("persistence low, row 4").fill("0.15")
        saved = library.read(save_meeting(page, tmp_path / "typed.xlsx"))  # with no pause after the last cell
        assert saved.find("Newt").ranges == {"persistence": (0.15, 0.3)}
        drive.settle(page)

        page.get_by_role("tab", name="Add a project").click()
        page.get_by_label("Project's name").fill("Pond")
        page.get_by_role("spinbutton", name="Cost").fill("60")
        choose(page, "Species that it helps", "Newt")
        page.keyboard.press("Escape")
        page.get_by_label("Its chance if this works").fill("90")
        page.get_by_role("button", name="Add this project").click()
        expect(page.get_by_text("“Pond” is added")).to_be_visible()
        drive.settle(page)

        drive.go_to(page, "Ranking")
        expect(page.get_by_text("expected to be lost in that time is 1.4")).to_be_visible()
        drive.go_to(page, "Plan")
        drive.type_budget(page, 75)
        expect(figures(page)).to_contain_text("of 75")
        expect(figures(page)).to_contain_text("1.30 species")  # 0.4 and 0.9
        drive.settle(page)
        before = figures(page).text_content()
    with drive.served(tmp_path) as address:
        page.goto(f"{address}/plan")
        expect(figures(page)).to_have_text(before)
        stranger = visit(browser, address, [])
        expect(stranger.get_by_text("Newt")).to_have_count(0)


def test_one_survey_from_an_empty_app_to_a_plan_and_a_lost_patch(browser, tmp_path):
    patches = [
        ["A", "12", "0", "0"],
        ["B", "30", "1.2", "0.4"],
        ["C", "4", "2", "1.5"],
        ["D", "18", "0.5", "1.8"],
    ]
    with drive.served(tmp_path) as address:
        page = visit(browser, address, [])
        begin(page, "One survey", 50)
        type_rows(page, [["Frog", "1.5", "5%", "", ""]])
        open_sheet(page, "patches", "area (ha)")
        type_rows(page, patches[:2])
        page.evaluate(
            """text => {
                const clipboardData = new DataTransfer();
                clipboardData.setData("text/plain", text);
                const paste = new ClipboardEvent("paste", {clipboardData, bubbles: true});
                document.activeElement.dispatchEvent(paste);
            }""",
            "".join("\t".join(row) + "\r\n" for row in patches[2:]),
        )
        open_sheet(page, "occupancy", "occupied")
        type_rows(page, [["Frog", patch, found] for patch, found in zip("ABCD", "1101", strict=True)])
        open_sheet(page, "actions", "effect")
        type_rows(page, [["Weed", "40", "Frog", "", "ext", "0.7", ""]])
        expect(page.get_by_text("species: 1; patches: 4; projects: 1; budget: 50")).to_be_visible()
        drive.settle(page)

        typed = {
            "species": {"species": ["Frog"], "dispersal_distance": 1.5, "local_extinction": 0.05},
            "patches": dict(zip(("patch", "area (ha)", "x", "y"), zip(*patches, strict=True), strict=True)),
            "occupancy": {"patch": list("ABCD"), "occupied": [1, 1, 0, 1]},
            "actions": {"action": ["Weed"], "cost": 40, "effect": "extinction", "amount": 0.7},
            "settings": {"setting": ["area_unit"], "value": "ha"},
        }
        ranking = library.rank(typed)
        (frog,) = optimise.plan(ranking, budget=50).species
        drive.go_to(page, "Ranking")
        expect(page.get_by_text(f"a risk of {words.chance(frog.risk_before)} within")).to_be_visible()
        drive.go_to(page, "Plan")
        expect(figures(page)).to_contain_text(f"years{words.chance(frog.chance_after)}")

        drive.go_to(page, "Compare")
        open_tab(page, "What if a patch is lost?")
        page.locator(".vega-embed path[aria-roledescription=point]").first.click()  # the largest
        after = library.compare(typed, remove_patches="B").after
        (lost,) = optimise.plan(after, budget=50).species
        for field in ("chance_before", "chance_after"):
            was, now = (words.chance(getattr(row, field)) for row in (frog, lost))
            expect(page.get_by_text(f"Frog falls from {was} to {now}").first).to_be_visible()
        expect(page.locator(".t-error, [data-testid=stException]")).to_have_count(0)
