import numpy as np

import cbdash
from cbdash.figures import transitions


def test_the_moves_add_up_to_the_histograms_at_both_ends():
    run = cbdash.run("?country=USA&question=E035&wave=5")
    table = transitions.answer_moves(run.initial, run.final, 10)
    assert table.sum(axis=1).tolist() == run.histograms[0].tolist()
    assert table.sum(axis=0).tolist() == run.histograms[-1].tolist()
    assert np.trace(table) < 100


def test_a_row_is_the_start_and_a_column_the_end():
    cells = transitions.outcome_transitions([3, 3, 0], [1, 1, 0])["data"][0]
    assert (cells["z"][3][1], cells["z"][1][3], cells["z"][0][0]) == (2, None, 1)
    assert cells["customdata"][3][1] == "Spread out → Two camps"


def test_differences_show_their_signs_on_a_scale_centred_on_zero():
    cells = transitions.category_transitions(np.diag([3, -7, 0, 0, 4]), signed=True)["data"][0]
    assert (cells["z"][1][1], cells["zmin"], cells["zmax"]) == (-7, -7, 7)
    assert "+" in cells["texttemplate"]


def test_a_users_labels_stay_text():
    drawing = transitions.answer_transitions(np.array([-1.0]), np.array([1.0]), ["<b>no", "%{z}"])
    assert drawing["layout"]["xaxis"]["ticktext"] == ["&lt;b&gt;no", "%&#123;z}"]
