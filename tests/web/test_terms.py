import pytest

from cbdash.glossary import GLOSSARY, SECTIONS
from cbdash.web.terms import explained, term
from tools.make_tables import DOCS, TABLES, with_tables


def test_the_manuals_tables_are_those_of_the_code():
    for name in TABLES:
        assert with_tables(name) == (DOCS / name).read_text("utf-8"), "Run tools/make_tables.py"


def test_no_key_stands_in_two_sections():
    assert len(GLOSSARY) == sum(map(len, SECTIONS.values()))


def test_the_browser_gets_the_glossary_and_every_settings_own_words(client):
    answer = client.get("/api/glossary")
    assert answer.json["lam"] == [GLOSSARY["lam"].name, GLOSSARY["lam"].meaning]
    assert answer.json["rewiring"][0] == "Rewiring"
    assert client.get("/api/glossary", headers={"If-None-Match": answer.headers["ETag"]}).status_code == 304


def test_a_term_without_an_entry_is_plain_text_or_an_error():
    assert term("lam").children == "Step size λ"
    assert term("no_such_term", "words") == "words"
    with pytest.raises(KeyError, match="no_such_term"):
        term("no_such_term")


def test_only_the_first_whole_mention_in_a_text_is_explained():
    text = "Placebos in Japan have J = 7 at λ = 2, and so J and θ₊ stay; j is an agent."
    parts = explained(text)
    assert "".join(getattr(part, "children", part) for part in parts) == text
    keys = [getattr(part, "data-term") for part in parts if not isinstance(part, str)]
    assert keys == ["placebo", "cost", "lam", "theta_plus"]
