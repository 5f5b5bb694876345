"""What must be read beside a result's numbers: its verdict, warnings, notes and method."""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QLabel, QScrollArea

from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import Fold, column, label, panel
from ivlab.gui.widgets.words import counted, without_flags
from ivlab.notices import CATALOGUE, Notice
from ivlab.report import facts
from ivlab.report.ordering import important_warnings
from ivlab.results import Result

_VERDICTS = {
    "good": ("Good fit", theme.GREEN),
    "approximate": ("Approximate fit", theme.AMBER),
    "unfit": ("Unfit", theme.RED),
}
_LEVELS = {
    "failed": ("No result", theme.RED),
    "serious": ("Do not quote", theme.RED),
    "caution": ("Caution", theme.AMBER),
}
_FOLDS = ("Details", "Notes", "Assumed", "Method", "How the file was read")
_ADDRESS = re.compile(r" at \S+::")
_LONGEST_IN_SUMMARY = 220  # characters


def warnings_of(result: Result) -> list[tuple[str, str]]:
    """Return the level and text of each warning that is more than a note, the serious first."""
    found = []
    if error := result.error:
        error = error.replace(result.file, Path(result.file).name) if result.file else error
        found.append(("serious" if result.values else "failed", error))
    found += [(warning.level, _in_short(warning)) for warning in important_warnings(result)]
    return [(level, without_flags(text)) for level, text in found]


def _in_short(warning: Notice) -> str:
    """A warning that quotes an instrument's traffic gives its meaning. The rest is folded away."""
    entry = CATALOGUE.get(warning.code)
    return entry.meaning if entry and _ADDRESS.search(warning.message) else warning.message


def remarks_title(result: Result | None) -> str:
    count = len(warnings_of(result)) if result else 0
    return f"Warnings ({count})" if count else "Notes"


class Summary(QLabel):
    """The verdict with its model and reason, and the most important warning."""

    more_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.linkActivated.connect(self.more_wanted)
        self.hide()

    def show_result(self, result: Result | None) -> None:
        lines = (
            []
            if result is None
            else [_verdict(result), _first_warning(result), _lacking_terms(result)]
        )
        self.setText("<br>".join(filter(None, lines)))
        self.setVisible(any(lines))

    def keep_room(self, words: str) -> None:
        """Hold a line for the verdict, so that the charts do not jump when it comes."""
        self.setText(f'<span style="color:{theme.MUTED}">{escape(words)}</span>')
        self.setVisible(bool(words))


class Remarks(QScrollArea):
    """Warnings and findings are always shown. The rest is folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.words = _rich_label()
        self.folded = {name: _rich_label() for name in _FOLDS}
        self.folds = {name: Fold(name, column(text)) for name, text in self.folded.items()}
        parts = column(self.words, *self.folds.values(), None, gap=4, margins=(0, 4, 4, 0))
        self.setWidget(panel(parts))
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._shown: Result | None = None

    def show_result(self, result: Result | None) -> None:
        if result is self._shown and self.words.text():
            return
        self._shown = result
        lines = ["Warnings and notes appear when the run has ended."]
        folded: list[Iterable[str]] = [()] * len(self.folds)
        if result:
            lines = [_marked(*_LEVELS[level], text) for level, text in warnings_of(result)]
            lines = [*(lines or ["There are no warnings."]), *map(escape, result.findings)]
            method = [f"{name}: {text}" for name, text in facts.method_facts(result)]
            folded = [
                [w.message for w in important_warnings(result) if _in_short(w) != w.message],
                [w.message for w in result.warnings if w.level == "note"],
                result.assumptions,
                [*method, *filter(None, [facts.error_caveat(result)])],
                result.curve.evidence if result.curve else (),
            ]
        self.words.setText(_paragraphs(lines))
        for (name, fold), texts in zip(self.folds.items(), folded, strict=True):
            paragraphs = [escape(without_flags(text)) for text in texts]
            self.folded[name].setText(_paragraphs(paragraphs))
            fold.toggle.setText(f"{name} ({len(paragraphs)})" if name == "Notes" else name)
            fold.setVisible(bool(paragraphs))
        self.ensureVisible(0, 0)


def _verdict(result: Result) -> str:
    if result.verdict not in _VERDICTS:
        return ""
    words, colour = _VERDICTS[result.verdict]
    model = f", {result.model} model" if result.model else ""
    return _marked(words + model, colour, without_flags(result.verdict_reason))


def _first_warning(result: Result) -> str:
    if not (warnings := warnings_of(result)):
        return ""
    (level, text), others = warnings[0], len(warnings) - 1
    link = f"{counted(others, 'more warning')}" if others else ""
    if len(text) > _LONGEST_IN_SUMMARY:
        text, link = text[:_LONGEST_IN_SUMMARY].rpartition(" ")[0] + " …", link or "Read it all"
    more = f' <a href="more" style="color:{theme.ACCENT}">{link}</a>' * bool(link)
    return _marked(*_LEVELS[level], text) + more


def _lacking_terms(result: Result) -> str:
    """It is only a note, but the ± on the tiles would mislead without it."""
    entry = CATALOGUE["uncertainty-incomplete"]
    if all(warning.code != entry.code for warning in result.warnings):
        return ""
    return f'<span style="color:{theme.MUTED}">{escape(entry.meaning)}</span>'


def _marked(title: str, colour: str, text: str) -> str:
    return f'<b style="color:{colour}">{escape(title)}.</b> {escape(text)}'


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f'<p style="margin:0 0 6px">{line}</p>' for line in lines)


def _rich_label() -> QLabel:
    made = label(wrap=True)
    made.setTextFormat(Qt.TextFormat.RichText)
    made.setMinimumWidth(1)  # a long file name must not widen the page
    return made
