"""Which model gets the credit for a rehearsal, by the rule that made it: python -m benchmarks.credit"""

import argparse

import numpy as np

from cbdash.classroom import neighbours, rehearsal
from cbdash.classroom.panels import Panel
from cbdash.classroom.scoring import score
from cbdash.model.influence import as_influence
from cbdash.model.measures import midpoints

POINTS = 10
FIRST_SEED = 1000
"""Beyond the seeds that the predictions use."""


def rehearsed(behaviour: str, rounds: int, seed: int) -> Panel:
    """The answers of a rehearsal on a room's first network."""
    weights = np.eye(rehearsal.STUDENTS)
    for listener, heard in neighbours.deal("small-world", 4, range(rehearsal.STUDENTS), seed).items():
        weights[listener, heard] = 1
    panel = Panel(np.empty((0, rehearsal.STUDENTS)), as_influence(weights), POINTS)
    for _ in range(rounds):
        answers = midpoints(POINTS)[rehearsal.answers(behaviour, panel, seed)]
        panel = Panel(np.vstack([panel.opinions, answers]), panel.weights, POINTS)
    return panel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", type=int, default=3, help="for each rule")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    print(f"{'the students follow':22}{'it alone':>10}{'with others':>13}{'only others':>13}{'none':>6}")
    for behaviour, label in rehearsal.behaviours().items():
        counts = [0, 0, 0, 0]
        for seed in range(FIRST_SEED, FIRST_SEED + given.classes):
            scores = score(rehearsed(behaviour, given.rounds, seed)).scores
            credited = [one.model for one in scores if one.credited]
            counts[[credited == [behaviour], behaviour in credited, bool(credited), True].index(True)] += 1
        print("{:22}{:10}{:13}{:13}{:6}".format(label, *counts), flush=True)


if __name__ == "__main__":
    main()
