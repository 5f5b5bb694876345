"""Small building blocks. Every label and tooltip made here shows its text as plain text."""

from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from typing import Any, TypeVar

from PyQt5.QtCore import QEvent, QObject, QSize, Qt
from PyQt5.QtGui import QKeyEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QLayout,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ivlab.gui.widgets import theme

T = TypeVar("T")
LEFT = Qt.Alignment(Qt.AlignmentFlag.AlignLeft) | Qt.AlignmentFlag.AlignVCenter
Part = QWidget | QLayout | None  # None is a stretch
Parts = Part | tuple[QWidget | QLayout, int]


def sure(thing: T | None) -> T:
    """Unwrap what Qt always returns but declares optional."""
    assert thing is not None
    return thing


def slot(action: Callable[[], object]) -> Callable[..., None]:
    """Return a slot that ignores the signal's arguments."""

    def call(*_: object) -> None:
        action()

    return call


def set_look(widget: QWidget, look: str) -> None:
    """Choose one of the style sheet's looks."""
    if widget.property("look") != look:
        widget.setProperty("look", look)
        sure(widget.style()).polish(widget)
        widget.update()


def tip(text: str) -> str:
    """Return a tooltip that wraps, and in which nothing is taken for markup."""
    return f'<p style="white-space: pre-wrap">{escape(text)}</p>' if text else ""


def copy_text(text: str) -> None:
    sure(QApplication.clipboard()).setText(text)


def label(text: str = "", look: str = "", *, wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text.upper() if look == "heading" else text)
    made.setProperty("look", look)
    made.setWordWrap(wrap)
    if wrap:
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


class Line(QLabel):
    """One line of text that is cut short, with the whole in its tooltip, when room runs out."""

    def __init__(self, look: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("look", look)

    def say(self, text: str) -> None:
        self.setText(" ".join(text.split()))
        self.setToolTip(tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), text)


def button(text: str, action: Callable[[], object], look: str = "", hint: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("look", look)
    made.setToolTip(tip(hint))
    made.setAutoDefault(False)
    made.clicked.connect(slot(action))
    return made


def menu_button(text: str, fill: Callable[[QMenu], object]) -> QPushButton:
    """Return a button whose menu is filled afresh each time that it opens."""
    made = QPushButton(text)
    made.setProperty("look", "menu")
    menu = QMenu(made)
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(slot(partial(fill, menu)))
    made.setMenu(menu)
    return made


def add_menu(menu: QMenu, text: str, enabled: bool = True) -> QMenu:
    added = sure(menu.addMenu(text))
    added.setEnabled(enabled)
    menu.aboutToShow.connect(added.deleteLater)  # clear() leaves submenus behind
    return added


def add_action(menu: QMenu, text: str, action: Callable[[], object], enabled: bool = True) -> Any:
    added = sure(menu.addAction(text.replace("&", "&&")))
    added.setEnabled(enabled)
    added.triggered.connect(slot(action))
    return added


class Combo(QComboBox):
    """A list of (text, value) choices."""

    def __init__(self, choices: Iterable[tuple[str, Any]] = (), characters: int = 3) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setMaxVisibleItems(20)
        self._choices: list[tuple[str, Any]] = []
        self.offer(choices)

    def offer(self, choices: Iterable[tuple[str, Any]], chosen: Any = None) -> None:
        if (offered := list(choices)) != self._choices:  # an open list must not flicker
            self._choices = offered
            self.clear()
            for text, value in offered:
                self.addItem(text, value)
        self.choose(chosen)

    def showPopup(self) -> None:
        view = sure(self.view())
        view.setMinimumWidth(min(view.sizeHintForColumn(0) + 24, 600))
        view.installEventFilter(self)
        super().showPopup()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Keep Esc for the open list. Qt would close the list and then pass the key on to Stop."""
        if not (isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape):
            return False
        if event.type() == QEvent.Type.KeyPress:
            self.hidePopup()
        event.accept()
        return True

    def choose(self, value: Any) -> None:
        values = [each for _, each in self._choices]
        self.setCurrentIndex(values.index(value) if value in values else 0)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        # Scrolling down a form must not change what will be applied to the cell.
        sure(event).ignore()


def row(*parts: Parts, gap: int = 8, margins: tuple[int, ...] = (0, 0, 0, 0)) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, gap, margins)


def column(*parts: Parts, gap: int = 8, margins: tuple[int, ...] = (0, 0, 0, 0)) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, gap, margins)


def _box(direction: Any, parts: Iterable[Parts], gap: int, margins: tuple[int, ...]) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setSpacing(gap)
    box.setContentsMargins(*margins)
    for entry in parts:
        part, stretch = entry if isinstance(entry, tuple) else (entry, 0)
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, stretch)
        else:
            box.addWidget(part, stretch)
    return box


def form() -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(5)
    layout.setHorizontalSpacing(8)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def panel(layout: QLayout, name: str = "clear") -> QFrame:
    frame = QFrame()
    frame.setObjectName(name)
    frame.setLayout(layout)
    return frame


def card(*parts: Parts, gap: int = 8) -> QFrame:
    return panel(column(*parts, gap=gap, margins=(12, 10, 12, 10)), "card")


def scrolled(layout: QLayout, *, sideways: bool = False) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(contents := panel(layout))
    if not sideways:
        contents.setMinimumWidth(1)
    return area


def list_item(text: str) -> QListWidgetItem:
    item = QListWidgetItem(text)
    item.setSizeHint(QSize(0, 25))
    return item


class Fold(QWidget):
    """Settings that are folded away. Its title says how many of them are in use."""

    def __init__(self, title: str, layout: QLayout) -> None:
        super().__init__()
        self._title, self._body = title, panel(layout)
        self.toggle = button(title, lambda: self.set_open(self._body.isHidden()), "fold")
        self.toggle.setIconSize(QSize(12, 12))
        box = QVBoxLayout(self)
        box.setContentsMargins(0, 0, 0, 0)
        box.setSpacing(4)
        box.addWidget(self.toggle)
        box.addWidget(self._body)
        self.set_open(False)

    def set_open(self, is_open: bool) -> None:
        self._body.setVisible(is_open)
        self.toggle.setIcon(theme.icon("down" if is_open else "right"))

    def show_count(self, count: int) -> None:
        self.toggle.setText(f"{self._title} ({count} set)" if count else self._title)
