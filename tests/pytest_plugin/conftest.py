"""An inner pytest run unloads the modules that it loaded, and compiled ones cannot load twice.

So they are loaded here first, whichever tests are chosen.
"""

import scipy.stats  # noqa: F401

import vrcheck.testing  # noqa: F401
