"""Charts as plain data, which the window and the report each draw with their own toolkit."""

from dataclasses import dataclass
from typing import Literal

from ivlab.curves import FloatArray

# Okabe and Ito's colours, which stay apart for colour-blind readers, less the faint yellow.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY = range(len(PALETTE))

# points: readings. line, dashed: models. flagged: crosses, for readings left out.
# marker: one notable point, drawn large.
Style = Literal["points", "line", "dashed", "flagged", "marker"]


@dataclass(frozen=True)
class Axis:
    """An axis. ``limits`` is the view worth opening with, as values even on a log axis."""

    name: str
    unit: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None  # None: show everything
    categories: tuple[str, ...] = ()  # names for the positions 0, 1, 2 ... in place of numbers

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True, eq=False)
class Trace:
    """Values in their axes' units. In a finished chart all are finite, and positive if log."""

    x: FloatArray
    y: FloatArray
    label: str = ""  # "" keeps it out of the legend
    style: Style = "points"
    colour: int = BLUE  # index into PALETTE
    right: bool = False  # belongs to the right-hand axis
    y_error: FloatArray | None = None  # standard errors, NaN where unknown


@dataclass(frozen=True, eq=False)
class Chart:
    """One plot. ``key`` is stable, unique within a result, and safe in a file name."""

    key: str
    title: str
    x: Axis
    y: Axis
    traces: tuple[Trace, ...]
    right: Axis | None = None
    equal_aspect: bool = False
    simulated: bool = False
