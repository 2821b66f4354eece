"""The models. Each module here defines `MODEL`, and thereby appears on the page and the command line."""

import pkgutil
from importlib import import_module

from cbdash.model.registry import Model

_FOUND = [import_module(f"{__name__}.{module.name}").MODEL for module in pkgutil.iter_modules(__path__)]

MODELS: dict[str, Model] = {model.name: model for model in sorted(_FOUND, key=lambda model: model.position)}
