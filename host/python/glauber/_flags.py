"""Keywords as the command line's flags, and its messages in terms of keywords."""

import difflib
import functools
import operator
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

from . import _native

COMMANDS = ("simulate", "quench", "temper", "solve", "anneal", "theory")


@functools.cache
def _flags(command: str) -> dict[str, tuple[bool, bool]]:
    """For each keyword, whether its flag may stand alone, and whether it may have a value."""
    flags = {
        name.replace("-", "_"): (alone, valued) for name, alone, valued in _native.flags(command)
    }
    return flags | {"memory_limit": (False, True)}


def check_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            hints = [f". Did you mean {it!r}?" for it in difflib.get_close_matches(name, known, 1)]
            raise TypeError(f"{function}() has no keyword {name!r}{''.join(hints)}")


def integer(name: str, value: Any, least: int, most: int) -> int:
    """An argument that goes straight to the native part as a whole number, and not as a flag."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return operator.index(value)


def count(name: str, value: Any, bits: int) -> int:
    return integer(name, value, 0, 2**bits - 1)


def arguments(command: str, options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        (may_stand_alone, takes_value), flag = _flags(command)[name], "--" + name.replace("_", "-")
        if value is None:
            continue
        is_boolean = isinstance(value, bool | np.bool_)
        if is_boolean and may_stand_alone:
            words += [flag] if value else []
        elif not takes_value:
            raise TypeError(f"{name} must be True or False, not {value!r}")
        elif name in ("out", "checkpoint") and not isinstance(value, str | os.PathLike):
            raise TypeError(f"{name} must be a path, not {value!r}")
        elif is_boolean and name == "header":
            words.append(f"{flag}={'yes' if value else 'no'}")
        elif name == "lattice":
            words.append(f"{flag}={_lattices(value)}")
        else:
            words.append(f"{flag}={_text(name, value)}")
    return words


def _text(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Iterable) or isinstance(value, Mapping | bytes):
        return _number(name, value)
    numbers = [_number(name, item) for item in value]
    if not numbers:
        raise ValueError(f"{name} is empty")
    return ",".join(numbers)


def _lattices(value: object) -> str:
    """Numbers in a row are the sides of one lattice, as in the shape of an array, and not a scan."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return _text("lattice", value)
    items = list(value)
    if any(isinstance(item, Iterable) for item in items):
        return ",".join(map(_lattices, items))
    return _text("lattice", items).replace(",", "x")


def _number(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} cannot be a {type(value).__name__}")
    # Counts are often written as 1e6.
    if isinstance(value, Integral) or float(value).is_integer() and abs(float(value)) <= 2**53:
        return str(int(value))  # type: ignore[call-overload]
    return repr(float(value))


def spelled(message: str) -> str:
    """Names options as keywords. What is in double quotes is the user's own text."""

    def keyword(match: re.Match[str]) -> str:
        name = (match[1] or "").replace("-", "_")
        return name if any(name in _flags(command) for command in COMMANDS) else match[0]

    flag = r"(?<![\w/.-])--([a-z][a-z-]*)(?![\w-]|\.\w)(?: \[?<[^>]*>\]?| FILE)?"
    message = re.sub(rf'"(?:[^"\\]|\\.)*"|{flag}', keyword, message)
    message = message.replace("invalid digit found in string", "expected a whole number, 0 or more")
    return message.replace("`overwrite`", "`force`")


@contextmanager
def in_keywords() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        error.args = tuple(spelled(it) if isinstance(it, str) else it for it in error.args)
        raise
