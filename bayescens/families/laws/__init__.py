"""The built-in laws, one to a file."""

import pkgutil

NAMES = [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)]
"""Those by which files and the command line know them. Listing them imports none."""
