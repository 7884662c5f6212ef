"""The test oracle for Monte Carlo code.

The public names are listed in ``__init__.pyi``. Each is imported on first use, because pytest
imports this package in every project of the environment.
"""

import lazy_loader as _lazy_loader

from vrcheck.base._session import public as _public
from vrcheck.base._version import __version__ as __version__

_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    found = _load(name)
    if name.startswith("check_") or name in ("validate", "sweep", "search", "record"):
        found = globals()[name] = _public(found)
    return found
