"""The figure of a part that races each of its cases against one baseline."""

from collections.abc import Mapping, Sequence

from common import plain_ticks
from matplotlib.figure import Figure


def plot_speeds(rows: Sequence[Mapping[str, object]], canvas: Figure, baseline: str) -> None:
    """Draws the `speed` of each row against its `name`."""
    axes = canvas.subplots()
    axes.semilogx([row["speed"] for row in rows], [row["name"] for row in rows], "o")
    axes.axvline(1, color="grey")
    axes.invert_yaxis()
    plain_ticks(axes.xaxis)
    axes.set_xlabel(f"speed relative to {baseline}")
    axes.grid(alpha=0.3)
