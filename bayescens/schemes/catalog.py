"""The schemes, by the names under which files store them."""

import pkgutil
from importlib import import_module

import bayescens
from bayescens.schemes import designs
from bayescens.schemes.base import Scheme

_MODULES = [f"{designs.__name__}.{x.name}" for x in pkgutil.iter_modules(designs.__path__)]
SCHEMES: dict[str, type[Scheme]] = {
    name: value
    for module in _MODULES
    for name, value in sorted(vars(import_module(module)).items())
    if name in dir(bayescens) and value.__module__ == module
}
