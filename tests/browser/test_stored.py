"""Stored data and the list of jobs, as a visitor meets them."""

import pytest
from playwright.sync_api import expect

from cbdash.jobs import queue
from cbdash.scenario.uploads import OPINION_TABLES, OpinionTable
from cbdash.storage.records import digest_of

TOKEN = "5" * 32
OWNER = digest_of("visitor", TOKEN)


@pytest.fixture
def page(visit, site, site_home, monkeypatch):
    """A visitor whose data the test can reach."""
    monkeypatch.setenv("CBDASH_HOME", str(site_home))
    opened = visit("data")
    opened.wait_for_selector("#stored p")
    opened.context.add_cookies([{"name": "cbdash_visitor", "value": TOKEN, "url": site}])
    yield opened
    for job in queue.jobs_of(OWNER):
        queue.remove(OWNER, job.id)


def test_a_damaged_upload_is_named_and_removed_only_after_a_yes(page, site):
    digests = [OPINION_TABLES.put(OpinionTable(filename="o.csv", values=(x,)), OWNER) for x in (0.125, 0.375)]
    path = OPINION_TABLES.path(digests[1])
    path.write_bytes(path.read_bytes().replace(b"0.375", b"0.376"))
    page.goto(f"{site}data")
    row = page.locator("#stored tbody tr", has_text="o.csv (2)")
    expect(row).to_contain_text("damaged")
    with page.expect_request("**/api/jobs"):  # With nobody to say yes, the question is dismissed.
        row.get_by_role("button").click()
    assert OPINION_TABLES.digests(OWNER) == digests
    page.once("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button").click()
    expect(page.locator("#notice")).to_contain_text("Removed “o.csv (2)”")
    expect(row).to_have_count(0)
    assert (OPINION_TABLES.digests(OWNER), path.exists()) == (digests[:1], False)


def test_of_many_jobs_one_line_lies_over_the_page_and_none_once_they_have_ended(page, site):
    work = {"link": "agents=2000", "vary": [["lam", [0.1, 0.2]]], "triangle": None, "href": "studies"}
    queue.update(queue.submit(OWNER, "sweep", "Failed", work | {"seeds": 0}), state="failed", message="No.")
    long = [queue.submit(OWNER, "sweep", "Long", work | {"seeds": seeds}) for seeds in (1999, 2000)]
    page.set_viewport_size({"width": 390, "height": 600})
    page.goto(f"{site}studies")
    page.wait_for_selector(".js-plotly-plot")
    expect(page.locator(".job")).to_have_count(3)
    covered = "rows => rows.map(row => row.getBoundingClientRect()).filter(box => box.top < innerHeight)"
    (line,) = page.locator(".job").evaluate_all(f"rows => ({covered})(rows).map(box => box.height)")
    assert line < 60
    for job in long:
        page.locator(f".job.in-sight[data-id='{job.id}']").get_by_role("button", name="Cancel").click()
    expect(page.locator(".job")).to_have_count(1)
    assert page.locator(".job").evaluate_all(covered) == []
