"""An inner pytest run unloads the modules that it loaded, and compiled ones cannot load twice.

So they are loaded here first, whichever tests are chosen.
"""

import pandas  # noqa: F401
import scipy.stats  # noqa: F401

import vrcheck.base._provenance
import vrcheck.pytest_plugin._code
import vrcheck.report._suite
import vrcheck.testing  # noqa: F401
