"""Files for the readers' tests, all generated."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cbdash.survey.bundled import bundled_survey, variables

_KEYS = {
    5: ("V1", "V2", "V260", "V259"),
    6: ("V1", "V2", "V262", "V258"),
    7: ("A_WAVE", "B_COUNTRY", "A_YEAR", "W_WEIGHT"),
    "series": ("S002VS", "S003", "S020", "S017"),
}


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as they are."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Save lists of rows as the sheets of an xlsx file."""

    def save(*sheets):
        book = openpyxl.Workbook()
        for number, rows in enumerate(sheets):
            sheet = book.create_sheet() if number else book.active
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return save


@pytest.fixture(scope="session")
def official():
    """Rows in an official layout that add up to the bundled tallies, and those tallies."""

    def rows(layout, waves=None, questions=("A170", "E037", "F114A", "E224"), countries=("BRA", "USA")):
        wave_column, country_column, year_column, weight_column = _KEYS[layout]
        frames, expected = [], {}
        for country in countries:
            for wave in waves or [layout]:
                frame = {wave_column: wave, country_column: {"BRA": 76, "USA": 840}[country]}
                for tally in bundled_survey().tallies:
                    if (tally.country, tally.wave) == (country, wave) and tally.question in questions:
                        answers = np.repeat(np.arange(1, 11), np.array(tally.counts, int))
                        name = tally.question if layout == "series" else variables(wave)[tally.question]
                        frame[name] = np.append(answers, -1 - np.arange(2600 - len(answers)) % 5)
                        frame |= {year_column: tally.year, weight_column: 1.5}
                        expected[country, wave, tally.question] = tally.counts
                frames.append(pd.DataFrame(frame))
        return pd.concat(frames, ignore_index=True), expected

    return rows
