"""The Deceptive Resource Allocation Game (arXiv:2604.25070), solved in Pyomo.

The public names are those in `__all__`, which `__init__.pyi` lists. Each loads on first use, so
that a command pays only for the libraries that it needs.
"""

import lazy_loader

__version__ = "1.0.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
