"""Problems with exact answers: each one's mean, and its variance under each method.

See docs/reference/cases.md.
"""

from vrcheck.cases._case import Case, Method
from vrcheck.cases._catalogue import get, names
from vrcheck.cases._euler import euler_levels
from vrcheck.cases._genz import genz

__all__ = ["Case", "Method", "euler_levels", "genz", "get", "names"]
