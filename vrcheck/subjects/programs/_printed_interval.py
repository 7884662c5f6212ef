"""A program that prints an interval."""

import re
from typing import Any

from vrcheck.base._estimate import Estimate
from vrcheck.subjects.functions._ends import packed
from vrcheck.subjects.programs._printed_result import read_ends
from vrcheck.subjects.programs._program import Program


class IntervalProgram(Program):
    """The same command as ``program``, with processes of its own."""

    _ask_for_pattern = (
        "Print the lower and the upper end alone on the last line, or give a pattern with a group "
        r"for each, such as --pattern 'from (\S+) to (\S+)' (pattern= in Python)."
    )

    def __init__(self, program: Program) -> None:
        self.__setstate__(program.__getstate__())

    def _parse(self, text: str, pattern: re.Pattern[str] | None) -> Estimate | None:
        ends: Any = read_ends(text, pattern)
        return None if ends is None else packed(*ends)
