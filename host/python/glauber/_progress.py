"""A progress bar, which terminals and notebooks both redraw in place."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

WIDTH = 30


@contextmanager
def shown(progress: object) -> Iterator[Callable[[float], object] | None]:
    """What to call with the fraction done, for the `progress` keyword."""
    if not progress:
        yield None
    elif callable(progress):
        yield progress
        progress(1.0)
    elif progress is True:
        began = time.monotonic()

        def draw(fraction: float) -> None:
            bar = ("#" * int(WIDTH * fraction)).ljust(WIDTH, "-")
            line = f"\r[{bar}] {fraction:4.0%}  {time.monotonic() - began:.0f} s"
            print(line, end="", file=sys.stderr, flush=True)

        try:
            yield draw
            draw(1.0)
        finally:
            print(file=sys.stderr)
    else:
        raise TypeError(f"progress must be True, False or a function, not {progress!r}")
