"""The exceptions that vrcheck raises. The command line prints their message and exits with 2."""


class VrcheckError(Exception):
    """The base of every error that vrcheck raises."""


class UsageError(VrcheckError, ValueError):
    """An argument or option is wrong."""


class InputError(VrcheckError, ValueError):
    """A file, or an array of results, cannot be read or written."""


class EstimatorError(VrcheckError, RuntimeError):
    """The code under test raised, crashed, or returned something that is not an estimate."""

    _parts: tuple[str, str] | None = None  # what happened, and how to repeat it


def damage(error: Exception) -> str:
    """What is wrong with a stored file, from the error that reading its fields raised."""
    return f"it lacks {error}" if isinstance(error, KeyError) else str(error)
