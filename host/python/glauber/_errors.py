"""The package's own warning and error."""

import os
import sys
import warnings


class GlauberWarning(UserWarning):
    """A reason to doubt a result, or the reading of a model."""


class TooLargeError(MemoryError, ValueError):
    """The model or the run would not fit in memory, or the system refused an allocation."""


def warn(message: str) -> None:
    """Warns at the first caller outside the package."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GlauberWarning, stacklevel=level)
