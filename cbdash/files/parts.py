"""The reader for each part of a scenario that can come from a file."""

from collections.abc import Callable

from cbdash.files.agents import read_opinions, read_traits
from cbdash.files.networks import read_network
from cbdash.scenario.uploads import Upload

READERS: dict[str, Callable[..., Upload]] = {
    "opinions": read_opinions,
    "traits": read_traits,
    "network": read_network,
}
