"""What the parts of the comparison share."""

import json
import os
import subprocess
import sys
from pathlib import Path

from matplotlib.ticker import LogLocator, NullFormatter

WORK = Path(os.environ["PEERS_WORK"])


class Failure(Exception):
    """A reason why the comparison cannot go on."""


def glauber(*arguments, **options):
    """Runs the command and returns its JSON. `max_lag=1` stands for `--max-lag=1`."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    command = [os.environ["GLAUBER"], *map(str, arguments), *flags, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def note(text):
    print(text, file=sys.stderr, flush=True)


def figure(value):
    """Three significant digits and no exponent, or a dash for what was not measured."""
    return "–" if value is None else f"{float(f'{value:.3g}'):,.10g}"


def table(heading, rows):
    """A Markdown table, with text in the first column and numbers in the others."""
    rule = ["---"] + ["--:"] * (len(heading) - 1)
    cells = ([str(cell).replace("|", "\\|") for cell in row] for row in [heading, rule, *rows])
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def plain_ticks(axis):
    """Labels a logarithmic axis 1, 3, 10, 30 and so on."""
    axis.set_major_locator(LogLocator(subs=(1, 3), numticks=30))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())
