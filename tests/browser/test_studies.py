import io
import re

import pandas as pd
from playwright.sync_api import expect

from cbdash import run
from cbdash.studies import STUDIES
from tests.browser.driving import assert_draws_its_address, click_at, download, ready, type_into


def test_settings_live_in_the_link_and_a_panel_opens_its_run(visit):
    page = visit("studies?study=sensitivity")
    expect(page.locator("#study-claims")).to_contain_text("of 20 seeds")
    page.get_by_label("Steps").fill("20")
    expect(page).to_have_url(re.compile("study=sensitivity&steps=20"))
    expect(page.locator("#study-claims")).not_to_contain_text("of 20 seeds")
    page.click("#study-check")
    expect(page.locator("#study-claims")).to_contain_text("of 20 seeds")
    page.reload()
    page.wait_for_selector("#study-plots .scatterlayer path")
    click_at(page, "#study-plots", 2.3, -0.6)
    assert assert_draws_its_address(ready(page)).scenario == STUDIES["sensitivity"](steps=20).scenario(6)


def test_the_clouds_fill_in_and_a_dot_opens_its_run(visit):
    page = visit("studies?study=outcome-clouds&steps=10")
    expect(page.locator("#study-plots")).to_contain_text("88,200 of 88,200")
    page.wait_for_selector("#study-plots .point")
    x, y = page.evaluate("(({x, y}) => [x[0], y[0]])(cbdash.plotOf('study-plots').data[3])")
    click_at(page, "#study-plots", x, y)
    result = assert_draws_its_address(ready(page, "assignment="))
    assert abs(result.agreement[0][-1] - x % 1 / 0.88 * 100) < 2


def test_a_sweep_runs_as_a_job_and_a_cell_opens_in_explore(visit):
    page = visit("studies?study=sweep&base=steps%3D10")
    page.wait_for_selector("#sweep-maps .hm")
    type_into(page, "#sweep-seeds", "9999")
    expect(page.locator("#sweep-maps")).to_contain_text("959,904 runs is more than")
    type_into(page, "#sweep-seeds", "8")
    page.click("#sweep-start")
    expect(page.locator("#sweep-maps")).to_contain_text("commonest of 8 seeds")
    table = pd.read_csv(io.BytesIO(download(page, "#sweep-csv"))).set_index(["xi", "mu", "seed"])
    assert table.category[1.5, 4, 7] == run(steps=10, xi=1.5, mu=4, seed=7).categories[-1]
    page.wait_for_selector("#sweep-maps .hm")
    click_at(page, "#sweep-maps", 2, 3)
    assert_draws_its_address(ready(page, r"\?xi=1.5&mu=4&steps=10$"))


def test_the_sweeps_menus_follow_its_scenario(visit):
    page = visit("studies?study=sweep&seeds=1")
    type_into(page, "#sweep-base", "http://127.0.0.1:8050/?model=hk")
    expect(page.locator("#sweep-x")).to_have_value("confidence")
    expect(page.locator("#sweep-size")).to_have_text("11 cells × 1 seed = 11 runs.")
    page.select_option("#sweep-y", "network")
    expect(page.locator("#sweep-size")).to_contain_text("44 cells")
