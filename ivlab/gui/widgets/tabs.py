"""A main widget with tabbed pages beside it, which all become tabs in a narrow window."""

from collections.abc import Mapping

from PyQt5.QtCore import QSize
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QWIDGETSIZE_MAX, QStackedWidget, QTabBar, QWidget

from ivlab.gui.widgets.basic import column, panel, row


def tab_bar(titles: list[str], look: str = "small") -> QTabBar:
    bar = QTabBar()
    bar.setProperty("look", look)
    for title in titles:
        bar.addTab(title)
    bar.setDrawBase(False)
    bar.setExpanding(False)
    bar.setUsesScrollButtons(False)
    return bar


class WithSidePages(QWidget):
    """``main`` has the left side for as long as ``least_width`` pixels are left for it."""

    def __init__(
        self,
        title: str,
        main: QWidget,
        pages: Mapping[str, QWidget],
        *,
        side_width: int = 330,
        least_width: int = 520,
    ) -> None:
        super().__init__()
        self._main, self._side_width, self._least_width = main, side_width, least_width
        self._narrow, self._has_side = False, True
        self._all_tabs, self._side_tabs = tab_bar([title, *pages]), tab_bar([*pages])
        self._pages = QStackedWidget()
        for page in pages.values():
            self._pages.addWidget(page)
        inside = column(self._side_tabs, (self._pages, 1), gap=6, margins=(12, 4, 8, 8))
        self._side = panel(inside, "card")
        self._side_tabs.currentChanged.connect(self._pages.setCurrentIndex)
        self._all_tabs.currentChanged.connect(self._arrange)
        self.setLayout(column(self._all_tabs, (row((main, 1), self._side, gap=10), 1), gap=4))
        self._arrange()

    def show_page(self, page: QWidget) -> None:
        """Bring a page, or the main widget, to the front."""
        number = self._pages.indexOf(page)
        self._side_tabs.setCurrentIndex(number)
        self._all_tabs.setCurrentIndex(number + 1)

    def name_page(self, page: QWidget, title: str) -> None:
        number = self._pages.indexOf(page)
        if self._side_tabs.tabText(number) != title:
            self._side_tabs.setTabText(number, title)
            self._all_tabs.setTabText(number + 1, title)

    def show_side(self, shown: bool) -> None:
        if shown != self._has_side:
            self._has_side = shown
            self._arrange()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)  # else the wide arrangement would keep it from becoming narrow

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if (narrow := self.width() < self._side_width + self._least_width) != self._narrow:
            self._narrow = narrow
            self._arrange()

    def _arrange(self) -> None:
        tabbed = self._narrow and self._has_side
        page = self._all_tabs.currentIndex() if tabbed else 0
        if page:
            self._side_tabs.setCurrentIndex(page - 1)
        self._side.setMinimumWidth(0 if self._narrow else self._side_width)
        self._side.setMaximumWidth(QWIDGETSIZE_MAX if self._narrow else self._side_width)
        self._all_tabs.setVisible(tabbed)
        self._side_tabs.setVisible(not self._narrow)
        self._main.setVisible(not page)
        self._side.setVisible(bool(page) if self._narrow else self._has_side)
