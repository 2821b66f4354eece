import csv

import pytest

from cbdash.resources import DATA


@pytest.fixture
def tallies(tmp_path):
    """Write some of the bundled WVS tallies to a file, after `change(row)` has seen each."""
    with (DATA / "counts.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))

    def write(countries=("USA", "JPN", "KOR"), questions=("E035", "F117"), change=lambda row: row):
        kept = [change(row) for row in rows if row["iso3"] in countries and row["question"] in questions]
        path = tmp_path / f"counts-{len(list(tmp_path.glob('*.csv')))}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(filter(None, kept))
        return path

    return write
