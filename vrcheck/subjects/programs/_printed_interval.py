"""A program that prints an interval."""

import re
from typing import Any

import numpy as np

from vrcheck.base._estimate import Estimate
from vrcheck.subjects.functions._ends import ReturnsEnds, packed, unpacked
from vrcheck.subjects.programs._printed_result import read_ends
from vrcheck.subjects.programs._program import Program


class IntervalProgram(Program):
    """The same command as ``program``, with processes of its own."""

    _ask_for_pattern = (
        "Print the lower and the upper end alone on the last line, or give a pattern with a group "
        r"for each, such as --pattern 'from (\S+) to (\S+)' (pattern= in Python)."
    )
    _ask_which = (
        "Say which are meant with --pattern (pattern= in Python). Name the lower end's group `all` "
        r"to judge each as a component, as in --pattern 'from (?P<all>\S+) to (\S+)', or `last` "
        "to judge the last alone."
    )

    def __init__(self, program: Program) -> None:
        self.__setstate__(program.__getstate__())
        if self._reader is not None:
            self._reader = ReturnsEnds(self._reader)

    def _parse(self, text: str, pattern: re.Pattern[str] | None) -> Estimate | None:
        ends: Any = read_ends(text, pattern)
        return None if ends is None else packed(*ends)

    def _printed(self, estimate: Estimate) -> tuple[Any, Any]:
        low, high = unpacked(np.asarray(estimate.value))
        return low, high
