"""Which method should I use? See docs/tasks/compare.md."""

from vrcheck.comparison._compare import compare
from vrcheck.comparison._comparison import Comparison, Measurement

__all__ = ["Comparison", "Measurement", "compare"]
