"""The test oracle for Monte Carlo code.

The public names are listed in ``__init__.pyi``. Each is imported on first use, because pytest
imports this package in every project of the environment.
"""

import lazy_loader as _lazy_loader

from vrcheck.base._version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
