"""The usual columns of a sweep, with their labels."""

from cbdash.sweeps.endings import USUAL, label_of

MEASURES = {name: label_of(name) for name in USUAL}
