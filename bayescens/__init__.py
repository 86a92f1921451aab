"""Bayesian and classical inference from censored life tests, all from one likelihood graph.

Names load on first use, so importing the package is instant and does not load PyMC.
"""

import lazy_loader

__version__ = "0.2.0"

# __init__.pyi lists the public names, once, for type checkers and for the loader alike.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
