"""Write the tables of docs/glossary.md from cbdash/glossary.py."""

from pathlib import Path

from cbdash.glossary import SECTIONS

PAGE = Path(__file__).parents[1] / "docs" / "glossary.md"

_START = "<!-- tools/make_glossary.py writes these tables from cbdash/glossary.py -->\n"
_END = "<!-- end of the tables -->"


def with_tables(page: str) -> str:
    """The page, with a table for each section between its two markers."""
    tables = "".join(
        f"\n## {title}\n\n| term | meaning |\n|---|---|\n"
        + "".join(f"| **{term.name}** | {term.meaning} |\n" for term in terms.values())
        for title, terms in SECTIONS.items()
    )
    return f"{page[: page.index(_START)]}{_START}{tables}\n{page[page.index(_END) :]}"


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text("utf-8")), "utf-8")
