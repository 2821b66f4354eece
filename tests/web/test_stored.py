"""Stored data, through the requests that the pages make."""

import pytest

from cbdash.scenario.links import from_link
from cbdash.storage.records import digest_of
from cbdash.survey.catalogue import SURVEYS, catalogue_for
from cbdash.survey.tallies import Survey
from cbdash.web import stored
from cbdash.web.navigation import explore_href

SECRET = 987654


@pytest.fixture
def owner(client):
    """The client's name in the store. It has imported answers that replace bundled ones."""
    client.set_cookie("cbdash_visitor", "1" * 32)
    series = catalogue_for().series("USA", "E035")
    tally = series.waves[5].model_copy(update={"counts": (SECRET,) + (1,) * 9, "source": "ours.csv"})
    name = digest_of("visitor", "1" * 32)
    SURVEYS.put(Survey(name="ours.csv", questions=(series.question,), tallies=(tally,)), name)
    return name


def view(client, link="", **edits):
    return client.post("/api/view", json={"link": link, "edits": list(edits.items())}).json


def copies(home):
    return [path for path in home.rglob("*") if path.is_file() and b"%d" % SECRET in path.read_bytes()]


def test_a_removed_survey_leaves_no_copy_though_its_link_was_opened_and_exported(client, visit, owner, home):
    link = view(client, "agents=5000", country="USA")["link"]
    stranger = visit()
    assert view(stranger, link, lam=0.5)["problems"] == []
    with stranger.get("/api/export/scenario.json", query_string={"link": link}) as saved:
        assert b"%d" % SECRET in saved.data
    assert {path.parent.name for path in copies(home)} == {"surveys", "series", "recent"}
    address = f"/api/stored/surveys/{SURVEYS.digests(owner)[0]}"
    assert "“ours.csv”" in client.get(address).json["question"]
    assert client.delete(address).json == {"summary": "Removed “ours.csv”."}
    assert "not stored here" in view(stranger, link)["problems"][0]
    assert copies(home) == []
    assert "removed already" in client.get(address).json["error"]


def test_a_page_that_offers_a_link_to_shared_answers_stores_nothing_of_the_viewers(
    client, server, owner, home
):
    scenario = from_link(view(client, country="USA")["link"])
    with server.test_request_context():
        explore_href(scenario)
    client.delete(f"/api/stored/surveys/{SURVEYS.digests(owner)[0]}")
    assert copies(home) == []


def test_answers_that_came_in_a_scenario_file_are_listed_and_can_be_removed(client, visit, owner, home):
    link = view(client, "country=AUS&wave=6", country="USA")["link"]
    with client.get("/api/export/scenario.json", query_string={"link": link}) as saved:
        content = saved.data
    client.delete(f"/api/stored/surveys/{SURVEYS.digests(owner)[0]}")
    assert client.put("/api/upload/scenario?name=s.json", data=content).json["link"] == link
    assert "from a scenario file" in str(stored._listing(owner))
    (copy,) = copies(home)
    assert client.delete(f"/api/stored/series/{copy.stem}").status_code == 200
    assert copies(home) == []


def test_bundled_answers_do_not_return_in_silence(client, owner):
    path = SURVEYS.path(SURVEYS.digests(owner)[0])
    path.write_bytes(path.read_bytes()[:200])
    assert "“ours.csv” is damaged" in view(client, "country=AUS&wave=6", country="USA")["problems"][0]
    assert "Its stored file is damaged" in str(stored._listing(owner))


def test_without_a_data_folder_to_write_to_runs_are_drawn_and_the_rest_says_why(client, home):
    home.write_text("A file in the folder's place stops even the superuser.")
    assert view(client, "agents=5000")["parts"]["agents"]["count"] == 5000
    for answer in (
        client.get("/healthz"),
        client.put("/api/upload/opinions?name=o.csv", data=b"opinion\n0.5\n"),
        client.delete(f"/api/stored/opinions/{'0' * 24}"),
        client.delete(f"/api/jobs/{'0' * 24}"),
    ):
        assert answer.status_code >= 400
        assert "cannot be written to" in answer.json["error"]
