"""Survey answers as tallies: the bundled World Values Survey counts, and whatever was imported."""
