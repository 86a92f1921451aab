"""The schemes, by the names under which files store them."""

from importlib import import_module

from bayescens.schemes.base import Scheme
from bayescens.support.exports import exported_from

SCHEMES: dict[str, type[Scheme]] = {
    name: getattr(import_module(f"bayescens.schemes.designs.{module}"), name)
    for module, name in exported_from("schemes.designs")
}
