"""The row of large figures above a chart."""

import re
from collections.abc import Mapping

from PyQt5.QtCore import QRect, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QFrame, QWidget

from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import row, tip
from ivlab.gui.widgets.words import abbreviated
from ivlab.kinds import kind_of
from ivlab.report.comparison import leading_names
from ivlab.report.formatting import format_brief, label_of, mark_of
from ivlab.report.ordering import main_names
from ivlab.results import Estimate, Result

_COUNT = 5
_MARGIN = 10
_HEIGHT, _LOW_HEIGHT = 64, 46
_FIRST_NUMBER = re.compile(r"([≥≤] )?[-−\d.]+(×10\S+)?|–")


class Tile(QFrame):
    """A value, large, with its error and unit after it."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setFixedHeight(_HEIGHT)
        self.caption = self.text = self.mark = ""

    def show_value(self, name: str, estimate: Estimate | None) -> None:
        before = (self.caption, self.text, self.mark)
        self.caption = label_of(name)
        self.text = format_brief(name, estimate) if estimate else "–"
        self.mark = mark_of(estimate) if estimate else ""
        if (self.caption, self.text, self.mark) != before:
            self.setAccessibleName(f"{self.caption} {self.text} {self.mark}")
            self.setToolTip(tip(self.accessibleName()))
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        number = _FIRST_NUMBER.match(self.text)
        large = number[0] if number else self.text
        small, room = self.text.removeprefix(large), self.width() - 2 * _MARGIN
        with QPainter(self) as painter:
            painter.setFont(theme.font(12))
            painter.setPen(QColor(theme.AMBER if self.mark else theme.MUTED))
            caption = f"{self.caption} ({self.mark})" if self.mark else self.caption
            if painter.fontMetrics().horizontalAdvance(caption) > room:
                caption = abbreviated(caption)
                painter.setFont(theme.font(11))
            caption = painter.fontMetrics().elidedText(caption, Qt.TextElideMode.ElideMiddle, room)
            painter.drawText(QRect(_MARGIN, self.height() // 4 - 8, room, 16), 0, caption)
            left = _MARGIN
            pixels = _fitting_size(large, small, room, round(0.42 * self.height()))
            for text, size in ((large, pixels), (small, _small_size(pixels))):
                painter.setFont(theme.font(size))
                painter.setPen(QColor(theme.AMBER if self.mark else theme.INK))
                painter.drawText(left, round(0.82 * self.height()), text)
                left += painter.fontMetrics().horizontalAdvance(text)


def _small_size(pixels: int) -> int:
    return min(pixels, 14 if pixels > 20 else 12)


def _fitting_size(large: str, small: str, room: int, most: int) -> int:
    def width(text: str, pixels: int) -> int:
        return theme.metrics(pixels).horizontalAdvance(text)

    sizes = range(most, 9, -1)
    return next((s for s in sizes if width(large, s) + width(small, _small_size(s)) <= room), 9)


class Tiles(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._tiles = [Tile() for _ in range(_COUNT)]
        self.setLayout(row(*((tile, 1) for tile in self._tiles), gap=10))
        self.show_figures({})

    @property
    def shown(self) -> dict[str, str]:
        return {tile.caption: tile.text for tile in self._tiles if not tile.isHidden()}

    def set_compact(self, compact: bool) -> None:
        for tile in self._tiles:
            tile.setFixedHeight(_LOW_HEIGHT if compact else _HEIGHT)

    def show_result(self, result: Result) -> None:
        # A lit cell is read by its efficiency first; any other kind by what it declares.
        declared = kind_of(result.kind).headline
        leading = leading_names([result]) if "efficiency" in declared or not declared else []
        names = dict.fromkeys([*leading, *main_names(result)])
        self.show_figures({name: result.values[name] for name in names})

    def show_figures(self, figures: Mapping[str, Estimate | None]) -> None:
        for tile, (name, estimate) in zip(self._tiles, figures.items(), strict=False):
            tile.show_value(name, estimate)
        for number, tile in enumerate(self._tiles):
            tile.setVisible(number < len(figures))
        self.setVisible(bool(figures))
