import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driving import ready


def test_the_sandbox_classifies_and_moves_by_keyboard(visit):
    page = visit("learn")
    expect(page.locator(".seen")).to_have_text(["N", "D", "N", "A", "A⁺"])
    expect(page.locator(".total")).to_contain_text("−0.300 to −0.140")
    page.get_by_label("Opinion: Neighbour 2").focus()
    for _ in range(4):  # To +0.10, exactly on the boundary.
        page.keyboard.press("ArrowRight")
    page.get_by_title("Trust or distrust Neighbour 1").press("Enter")
    expect(page.locator(".seen")).to_have_text(["N", "A", "A", "A", "A⁺"])
    expect(page.locator(".total")).to_contain_text("−0.300 to +0.100")


def test_a_lesson_waits_for_a_prediction_and_then_plays(visit):
    page = ready(visit("learn?lesson=conformists"))
    expect(page.locator(".position")).to_have_text("Step 0 of 40")
    expect(page.locator("#explanation")).to_be_hidden()
    page.get_by_role("button", name="On one shared opinion").click()
    expect(page.locator("#mark")).to_have_text("Not quite.")
    expect(page.locator(".position")).to_have_text("Step 40 of 40")
    page.select_option("#classes", "9")
    expect(page.locator("#open-in-explore")).to_have_attribute("href", re.compile("classes=9"))


def test_presenter_mode_runs_on_keys(visit):
    page = ready(visit("?seed=4"))
    page.keyboard.press("p")
    ready(page, "present=1")
    expect(page.locator(".figure:visible")).to_have_count(2)
    expect(page.locator("#qr img")).to_have_attribute("alt", re.compile(r"\?seed=4$"))
    page.wait_for_function("document.querySelector('#qr img').naturalWidth > 0")
    for key in ("Home", "ArrowRight", "n"):
        page.keyboard.press(key)
    expect(page.locator(".position")).to_have_text("Step 1 of 50")
    expect(page.locator(".figure.agreement")).to_be_visible()

    lesson = ready(visit("learn?lesson=conformists&present=1"))
    lesson.keyboard.press("n")
    expect(lesson.locator("#explanation")).to_be_visible()
    lesson.keyboard.press("n")
    expect(lesson).to_have_url(re.compile("lesson=radicals&present=1"))


def test_the_safe_palette_adds_dashes_to_other_colours(visit):
    page, dashes = (
        ready(visit("?traits2=0,1,0")),
        "new Set(cbdash.plotOf('trajectories').data.map(trace => trace.line.dash)).size",
    )
    assert page.evaluate(dashes) == 1
    page.click("#palette")
    page.wait_for_function(f"{dashes} > 1")


PAGES = {
    "?country=USA&traits2=0,1,0&seeds=1&pin=": "#seeds table",
    "?counts=1,2,3,4,5,6,7,8,9,10&present=1": "#qr img",
    "learn": ".terms",
    "learn?lesson=radicals": "[data-state=ready]",
    "survey": "#survey-triangle .point",
    "studies?study=cb-vs-fj": "#study-plots .scatterlayer path",
    "studies?study=sweep&seeds=1": "#sweep-maps .hm",
    "data": "#together p",
}


@pytest.mark.parametrize("path", PAGES)
def test_axe_finds_nothing_serious_in_either_theme_and_a_phone_needs_no_sideways_scroll(visit, path):
    page = visit(path)
    page.wait_for_selector(PAGES[path])
    if "pin=" in path:
        page.click("[data-action=why]")
        page.click("#beyond summary")
        page.wait_for_selector(".circle")
    for theme in ("light", "dark"):
        page.evaluate("theme => document.documentElement.dataset.bsTheme = theme", theme)
        page.wait_for_timeout(300)  # Bootstrap fades its colours.
        found = Axe().run(page).response["violations"]
        assert not [
            (one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")
        ]
    page.set_viewport_size({"width": 375, "height": 740})
    page.wait_for_function("document.documentElement.scrollWidth <= 375", timeout=10_000)


def test_a_small_projector_shows_both_figures_and_keys_work_after_the_pointer(visit):
    page = ready(visit("?present=1", viewport={"width": 1024, "height": 768}))
    for figure in ("#trajectories", "#histogram"):
        expect(page.locator(figure)).to_be_in_viewport(ratio=1)
        assert page.locator(figure).bounding_box()["height"] > 350
    page.click("#pin")
    page.click("#lam [role=slider]")
    page.wait_for_function("document.activeElement === document.body")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".position")).to_have_text("Step 49 of 50")
    page.focus("#model")
    for key in ("n", "Escape"):
        page.keyboard.press(key)
    expect(page.locator("#present")).to_have_text("Present")
    expect(page.locator("#model")).to_have_value("cb")
