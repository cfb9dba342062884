"""The JSON of a command, as attributes and arrays."""

import base64
import html
import json
import math
import re
from collections.abc import Iterator, KeysView, Sequence
from typing import Any

import numpy as np

from . import _native
from ._flags import spelled
from ._model import Model

# These lists are of text, even when they are empty.
TEXT_LISTS = ("warnings", "warning_kinds", "notes", "labels")


class Record:
    """A JSON object. Its keys are attributes, and also work in square brackets.

    Lists of numbers are NumPy arrays, with NaN for what is unknown. A lone unknown value is None.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = {key: _converted(key, value) for key, value in fields.items()}

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks before there are any fields.
        fields = self.__dict__.get("_fields", {})
        if name not in fields:
            raise AttributeError(f"there is no {name!r} here, only {', '.join(fields)}")
        return fields[name]

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def keys(self) -> KeysView[str]:
        """The names of the attributes, so that `dict(record)` works."""
        return self._fields.keys()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        return f"Record({', '.join(f'{key}={value!r}' for key, value in self._fields.items())})"


def _converted(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    if not isinstance(value, list):
        return math.inf if value == "inf" and "temperature" in key else value
    if key in TEXT_LISTS:
        return value if key == "labels" else [spelled(text) for text in value]
    try:
        array = np.array(value)
        return array if array.dtype.kind in "biuf" else np.array(value, np.float64)
    except (TypeError, ValueError):
        # A list of objects, or of lists of different lengths.
        return [_converted(key, item) for item in value]


class Result(Record):
    """What a command found. It prints as the command's own text, and a notebook adds its figures.

    The attributes are the keys of the command's JSON, and `x_stderr` is the error of `x`.
    """

    def __init__(
        self, report: _native.Report | None, model: Model | None, doubts: Sequence[str] = ()
    ) -> None:
        self._json = report.json if report else "{}"
        self._text = report.text if report else "A dry run: it would be accepted."
        super().__init__(json.loads(self._json))
        if report and (spins := report.spins()) is not None:
            self._fields["spins"] = spins
        # Figures take time, so the report is kept until they are wanted.
        self._figures: _native.Report | dict[str, str] = report or {}
        if model:
            # The convention decides the answer, so it is always shown.
            reading = repr(model).rsplit("\n", 1)[0]
            self._text = f"read {reading}\n\n{self._text}"
        if model and model.labels:
            # The JSON has only their text.
            for record in [self, *self._fields.get("runs", [])]:
                record._fields["labels"] = list(model.labels)
        if "warnings" in self._fields:
            # These are about the dicts and Series of the call, which the command never saw.
            self._fields["warnings"] += doubts
            self._fields["warning_kinds"] += ["reading"] * len(doubts)

    def to_json(self) -> str:
        """What the command prints with `--json`."""
        return self._json

    @property
    def figures(self) -> dict[str, str]:
        """The SVG of each figure that `out` would write, by name."""
        if not isinstance(self._figures, dict):
            self._figures = dict(self._figures.figures())
        return self._figures

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_figures": self.figures}

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        parts = [_block(text) for text in repr(self).split("\n\n")]
        parts += [
            f"<p><b>Warning:</b> {html.escape(it)}</p>" for it in self._fields.get("warnings", [])
        ]
        for name, svg in self.figures.items():
            data = base64.b64encode(svg.encode()).decode()
            parts.append(f'<img alt="{name}" src="data:image/svg+xml;base64,{data}">')
        return "\n".join(parts)


def _block(text: str) -> str:
    """A paragraph of the text as HTML. It may be a table, with or without a caption."""
    lines = text.splitlines()
    for caption, rows in [([], lines), (lines[:1], lines[1:])]:
        columns = _columns(rows)
        if len(rows) > 1 and len(columns) > 1:
            parts = [f"<caption>{html.escape(line)}</caption>" for line in caption]
            for index, row in enumerate(rows):
                tag, cells = "td" if index else "th", (row[a:b].strip() for a, b in columns)
                parts += ["<tr>", *(f"<{tag}>{html.escape(it)}</{tag}>" for it in cells), "</tr>"]
            return f"<table>{''.join(parts)}</table>"
    return f"<pre>{html.escape(text)}</pre>"


def _columns(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches between the gaps, of two spaces or more, that all the lines have."""
    width = max(map(len, lines), default=0)
    ink = "".join(" x"[any(line[k : k + 1].strip() for line in lines)] for k in range(width))
    return [match.span() for match in re.finditer(r"x+( x+)*", ink)]
