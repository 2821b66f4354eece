import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from cbdash.cli import corrections, importing
from cbdash.resources import DATA
from cbdash.storage.home import StorageError
from cbdash.storage.stores import OPERATOR
from cbdash.survey.catalogue import SURVEYS, catalogue_for

WAVE_6 = "V1,V2,V23,V258,V262\n6,4,2,0.5,2012\n"
NO_WAVE = "V2,V22,V23\n4,1,2\n"

app = typer.Typer()
app.command("import")(importing.import_files)
app.command()(importing.imports)


def run(*arguments, typed=None):
    return CliRunner().invoke(app, [*map(str, arguments)], input=typed, catch_exceptions=False)


def test_json_is_the_bundled_rows_and_nothing_else(official, write):
    frame, expected = official(6)
    result = run("import", write(frame.to_csv(index=False), "[bold].csv"), "--json")
    with (DATA / "counts.csv").open(encoding="utf-8") as file:
        bundled = [
            row
            for row in csv.DictReader(file)
            if (row["iso3"], int(row["wave"]), row["question"]) in expected
        ]
    printed = json.loads(result.stdout)
    assert sorted([*map(str, row.values())] for row in printed) == sorted([*row.values()] for row in bundled)
    assert [*printed[0]] == [*bundled[0]]
    assert type(printed[0]["n1"]) is int
    assert "Imported [bold].csv" in result.stderr


def test_an_import_is_listed_offered_and_removed(write):
    assert run("import", write(WAVE_6), "--weights").stdout == ""
    (row,) = json.loads(run("imports", "--json").stdout)
    assert (row["file"], row["countries"], row["waves"], row["weighted"]) == ("data.csv", ["AFG"], [6], True)
    assert row["id"] in run("imports").stdout
    assert catalogue_for().series("AFG", "A170").waves[6].origin == "imported from data.csv, weighted"
    run("imports", "--remove", row["id"])
    assert "AFG" not in catalogue_for().countries
    with pytest.raises(ValueError, match="There is no import"):
        run("imports", "--remove", row["id"])


def test_a_question_names_its_options_and_nothing_is_stored(write):
    with pytest.raises(ValueError, match=r"--wave 5 .*\n.*--wave 6"):
        run("import", write(WAVE_6, "good.csv"), write(NO_WAVE))
    with pytest.raises(ValueError, match="--scale 'my q=1-5'"):
        run("import", write("wave,my q\n1,3\n"))
    with pytest.raises(ValueError, match="KEY=VALUE"):
        run("import", write(WAVE_6), "--answer", "yes")
    assert SURVEYS.digests(OPERATOR) == []


@pytest.mark.parametrize("options", [("--wave", "5"), ("--answer", "wave=5")])
def test_an_answer_holds_only_where_the_file_is_silent(write, options):
    result = run("import", write(WAVE_6, "good.csv"), write(NO_WAVE), "--json", *options)
    assert [row["wave"] for row in json.loads(result.stdout)] == [6, 5]


def test_a_terminal_is_asked_until_it_gives_a_choice(write, monkeypatch):
    monkeypatch.setattr(corrections, "interactive", lambda: True)
    result = run("import", write(NO_WAVE), "--json", typed="8\n6\n")
    assert [(row["wave"], row["n2"]) for row in json.loads(result.stdout)] == [(6, 1)]


def test_a_full_store_undoes_only_this_import(write, monkeypatch):
    old = write(WAVE_6, "old.csv")
    run("import", old)
    before = SURVEYS.digests(OPERATOR)
    monkeypatch.setenv("CBDASH_QUOTA_MB", "1")
    large = write("wave,n1,n2\n" + "".join(f"{wave},1,1\n" for wave in range(8000)), "large.csv")
    with pytest.raises(StorageError):
        run("import", old, write(WAVE_6, "new.csv"), large)
    assert SURVEYS.digests(OPERATOR) == before
