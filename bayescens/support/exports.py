"""The public names as `__init__.pyi` lists them, read without importing any."""

import re
from importlib import resources


def exported_from(package: str) -> list[tuple[str, str]]:
    """Give the module and the name of each built-in family, or each scheme."""
    stub = resources.files("bayescens").joinpath("__init__.pyi").read_text(encoding="utf-8")
    found = re.findall(rf"^from \.{package}\.(\w+) import (\([^)]*\)|.*)", stub, re.MULTILINE)
    return [(module, name) for module, names in found for name in re.findall(r"\w+", names)]


def family_names() -> list[str]:
    """Give the names that files and the command line use: those of the families' own files."""
    return [module.replace("_", "-") for module, _ in exported_from("families.laws")]
