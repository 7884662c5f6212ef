"""The processes that a Program has running."""

import os
import threading
from collections.abc import Mapping

from vrcheck.subjects.programs._child import PATIENCE, Child, Guard

_GRACE = 1.0  # seconds for a persistent program to tidy up once its input has closed
#: A child that starts while another thread writes an executable holds that file open for a moment,
#: and the system refuses to run a file that is open for writing.
STARTING = threading.Lock()


class Processes:
    """The live part of a Program, which stays with the process that started it."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.lock = threading.Lock()
        self.environment: Mapping[str, str] | None = None  # by default, that of this process
        self._patience = PATIENCE
        self._guard: Guard | None = None
        self._child: Child | None = None

    def start(self, words: list[str], cwd: str, *, listens: bool) -> Child:
        """The child that runs ``words``: the current one if it does, or else a new one."""
        if self._child is None or self._child.words != words:
            self.stop_child()
            with STARTING:
                self._guard = self._guard or Guard()
                self._child = Child(
                    words,
                    cwd,
                    self._guard,
                    listens=listens,
                    environment=self.environment,
                    patience=self._patience,
                )
        return self._child

    def stop_child(self, grace: float = _GRACE) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.stop(grace)
            self._patience = child.patience

    def close(self, grace: float = _GRACE) -> None:
        if self.owner != os.getpid():
            return
        guard, self._guard = self._guard, None
        try:
            self.stop_child(grace)
        finally:
            if guard is not None:
                guard.close()
