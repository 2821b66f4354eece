import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbdash import run
from cbdash.web.explore.controls import NAMES


def view(client, link="", *edits, **more):
    response = client.post("/api/view", json={"link": link, "edits": edits, **more})
    assert response.status_code == 200, response.json
    return response.json


@pytest.mark.parametrize(
    ("link", "edits", "wanted"),
    [
        ("", [("lam", 0.8), ("seed-typed", " 3 ")], "lam=0.8&seed=3"),
        ("", [("xi-typed", "1,5"), ("steps-typed", "1.000")], "xi=1.5&steps=1000"),
        ("", [("agents-typed", "1,000")], "agents=1000&network=small-world&positive=0.49"),
        ("agents=50", [("network", "7")], "network=7"),
        ("network=5", [("network", "ring")], "network=ring&positive=0.89"),
        ("", [("conformist1", "0.2"), ("radical1", "0.3"), ("stubborn1", "0.5")], "traits=0.2,0.3,0.5"),
        ("", [("add-group", None), ("traits2", "0,0,1"), ("remove-group", "1")], "traits=0,0,1"),
        ("assignment=0", [("spread", 0.3)], "spread=0.3&traits=0,0,1"),
        ("", [("start", "survey"), ("country", "ALB")], "country=ALB&question=F117&wave=3"),
        ("country=USA", [("question", "F117"), ("wave", "6")], "country=USA&question=F117&wave=6"),
        ("shape=balanced", [("start", "counts"), ("lam", 0.4)], "counts=10,10,10,10,10,10,10,10,10,10"),
        (
            "counts=3,0,0,0,0,0,0,0,0,4&network=ring",
            [("agent-per-hand", None)],
            "agents=7&counts=3,0,0,0,0,0,0,0,0,4&network=ring",
        ),
        ("lam=2&model=hk", [("reset", None)], ""),
    ],
)
def test_controls_edit_the_link(client, link, edits, wanted):
    answer = view(client, link, *edits)
    assert (answer["link"], answer["problems"]) == (wanted, [])


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("agents-typed", "20001"), "limit of 20,000"),
        (("steps-typed", "2001"), "limit of 2,000"),
        (("lam-typed", "fast"), "lam=fast"),
        (("radical1", "2"), "from 0 to 1"),
        (("radical4", "0.5"), "no group 4"),
        (("network", "file:../x"), "not the name"),
        (("country", "Atlantis"), "Atlantis"),
        (("nothing", 1), "no control"),
    ],
)
def test_a_bad_edit_is_refused_and_the_others_kept(client, edit, cause):
    answer = view(client, "mu=7", edit, ("seed", 2))
    assert answer["link"] == "mu=7&seed=2"
    assert cause in answer["problems"][0]


def test_only_existing_questions_and_waves_are_offered(client):
    menus = view(client, "country=ALB&question=F117&wave=3")["menus"]
    assert [entry["value"] for entry in menus["question"]] == ["F117"]
    assert [entry["label"] for entry in menus["wave"]] == ["3 (1998)", "4 (2002)"]


EDITS = [
    *(
        ("lam", 0.9),
        ("seed", 1),
        ("steps", 1500),
        ("model", "fj"),
        ("positive", 0.9),
        ("agents", 90),
        ("spread", 0.5),
    ),
    *(
        ("influence_tie", 1),
        ("likeness", 1),
        ("start", "survey"),
        ("network", "lattice"),
        ("add-group", None),
    ),
]


@pytest.mark.parametrize("edit", EDITS)
def test_whatever_is_not_sent_again_has_not_changed(client, edit):
    before = view(client, "network=scale-free")
    sent, whole = view(client, before["link"], edit, have=before["keys"]), view(client, before["link"], edit)
    assert before["figures"] | sent["figures"] == whole["figures"]
    assert (sent["cast"] or before["cast"]) == whole["cast"]
    assert "graph" not in sent["figures"] or edit[0] != "lam"


def test_ten_thousand_agents_are_drawn_as_density_and_said_to_be(client):
    answer = view(client, "agents=10000", agent=9999)
    (density,) = answer["figures"]["trajectories"]["data"]
    assert np.sum(density["z"], axis=0) == pytest.approx(1, abs=0.002)
    assert "density of 10,000 agents" in answer["cast"]["densityNote"]
    assert answer["reasons"]["opinions"] == run(agents=10_000).opinions[:, 9999].tolist()


@pytest.mark.parametrize(
    "link", ["agents=1", "agents=2&network=communities", "steps=0", "agents=3&network=lattice&model=altafini"]
)
def test_the_smallest_runs_draw(client, link):
    assert view(client, link, agent=0, pin="")["frames"]["counts"] == run(link).histograms.tolist()


@pytest.mark.parametrize("route", ["export/run.gif", "figure/graph", "python"])
def test_every_route_checks_the_limits_itself(client, route):
    response = client.get(f"/api/{route}", query_string={"link": "agents=5000&network=complete"})
    assert response.status_code == 400
    assert "limit of 500,000" in response.json["error"]


def test_a_fault_is_a_message_and_not_a_traceback(client, monkeypatch):
    monkeypatch.setattr("cbdash.web.explore.routes.view", lambda *_: 1 / 0)
    response = client.post("/api/view", json={})
    assert response.status_code == 500
    assert response.json["error"].startswith("Something went wrong")
    assert client.post("/api/view", json={"edits": 3}).status_code == 400
    assert client.get("/nowhere").status_code == 404


ACTIONS = ["add-group", "remove-group", "agent-per-hand", "transpose", "traits", "traits2", "traits4"]
VALUES = [
    None,
    "",
    "0",
    "1",
    "2",
    "3",
    "7",
    "0.5",
    "-1",
    "nan",
    "x",
    "1,0,0",
    "survey",
    "counts",
    "ring",
    "communities",
    "fj",
    "BRA",
]


@settings(max_examples=150)
@given(
    st.sampled_from(["", "country=USA", "assignment=5", "counts=1,0,0,0,0,0,0,0,0,0"]),
    st.lists(st.tuples(st.sampled_from(sorted([*NAMES, *ACTIONS])), st.sampled_from(VALUES)), max_size=12),
)
def test_any_sequence_of_edits_ends_in_a_link_that_gives_the_same_run(client, link, edits):
    answer = view(client, f"steps=3&{link}", *edits, agent=0)
    again = view(client, answer["link"])
    assert (again["problems"], again["frames"]) == ([], answer["frames"])
