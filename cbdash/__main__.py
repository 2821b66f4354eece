"""`python -m cbdash` is the `cbdash` command."""

from cbdash.cli import main

main()
