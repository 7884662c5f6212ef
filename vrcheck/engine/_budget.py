"""``max_calls`` and ``max_seconds``, for every kind of check."""

import math
from time import perf_counter

#: What a note calls each limit.
TIME, CALLS = "time limit (max_seconds)", "budget of calls (max_calls)"


class OutOfBudgetError(Exception):
    """Its text is the keyword that ended the work, with its value."""

    def __init__(self, keyword: str, limit: str) -> None:
        super().__init__(keyword)
        self.limit = limit


class Budget:
    """Its clock starts when it is made. None is no limit."""

    def __init__(self, max_calls: int | None, max_seconds: float | None) -> None:
        self.calls, self._max_calls, self._max_seconds = 0, max_calls, max_seconds
        self.deadline = perf_counter() + (max_seconds or math.inf)

    @property
    def calls_left(self) -> int | None:
        return None if self._max_calls is None else self._max_calls - self.calls

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    def stop_if_spent(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfBudgetError(f"max_seconds={self._max_seconds:g}", TIME)
        if self.calls >= (self._max_calls or math.inf):
            raise OutOfBudgetError(f"max_calls={self._max_calls}", CALLS)

    def spend(self) -> None:
        """Count one call, if there is room for it."""
        self.stop_if_spent()
        self.calls += 1
