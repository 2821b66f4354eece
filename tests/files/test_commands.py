import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from cbdash.cli import corrections, importing, running
from cbdash.resources import DATA
from cbdash.storage.home import StorageError
from cbdash.storage.stores import OPERATOR
from cbdash.survey.catalogue import SURVEYS, catalogue_for

WAVE_6 = "V1,V2,V23,V258,V262\n6,4,2,0.5,2012\n"
NO_WAVE = "V2,V22,V23\n4,1,2\n"

app = typer.Typer()
app.command("import")(importing.import_files)
app.command()(importing.imports)
app.command()(importing.preview)
app.command()(running.run)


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


def test_each_guess_of_a_preview_is_a_flag_that_corrects_it(write):
    path = write("time,heat,q\nbefore,Warm,1\nafter,Cold,5\nafter,Cold,5\n")
    shown = run("import", path, "--preview", "--skip", "typo").stderr
    for words in (
        "--column wave=time",
        "--waves 'before|after'",
        "--scale q=1-5",
        "--skip typo was not used",
    ):
        assert words in shown
    assert SURVEYS.digests(OPERATOR) == []
    flags = ["--waves", "after|before", "--scale", "1-7", "--order", "heat=Cold,Warm", "--group", "Town"]
    first, second, *_ = json.loads(run("import", path, "--json", *flags).stdout)
    assert (first["country"], first["wave"], first["n1"], second["n5"], second["n7"]) == ("Town", 1, 2, 2, 0)


def test_files_of_one_wave_each_get_the_longer_scale(write):
    paths = write("q\n1\n5\n", "wave1.csv"), write("q\n1\n7\n", "wave2.csv")
    assert "Warning" not in run("import", *paths).stderr
    waves = catalogue_for().series("Own survey", "q").waves
    assert [tally.counts for tally in waves.values()] == [(1, 0, 0, 0, 1, 0, 0), (1, 0, 0, 0, 0, 0, 1)]


def test_a_terminal_is_asked_before_bundled_answers_are_replaced(write, monkeypatch):
    path = write("V1,V2,V23\n6,840,1\n")
    with monkeypatch.context() as patch:
        patch.setattr(corrections, "interactive", lambda: True)
        with pytest.raises(ValueError, match="Nothing was imported"):
            run("import", path, typed="n\n")
    assert SURVEYS.digests(OPERATOR) == []
    said = run("import", path).stderr
    assert said.index("replaces bundled answers") < said.index("Imported data.csv")


def test_a_networks_preview_and_run_take_the_same_corrections(write):
    path = write("Rater,Rated,Then,Now\na,b,1,-1\nb,c,-1,1\n")
    with pytest.raises(ValueError, match="--column sign=Now"):
        run("preview", "network", path)
    flags = "--column", "sign=Now", "--direction", "reversed"
    table = json.loads(run("preview", "network", path, "--json", *flags).stdout)
    assert (table["sources"], table["targets"], table["signs"]) == ([1, 2], [0, 1], [-1, 1])
    assert "Reversed" in run("run", "--network", path, *flags).stderr
