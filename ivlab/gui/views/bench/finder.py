"""Lists this computer's instruments and ports, and asks them who they are."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from PyQt5 import sip
from PyQt5.QtWidgets import QWidget

from drivers.catalogue import DRIVERS
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.setting_up import finding
from ivlab.bench.setting_up.finding import Candidate, Found, Search
from ivlab.errors import SettingError
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import button, card, label
from ivlab.gui.widgets.dialogs import Confirmation, Dialog
from ivlab.gui.widgets.tables import Row, Table
from ivlab.gui.widgets.words import role_title, without_flags

Answer = tuple[Candidate, Found | None]  # None: it has not been asked
Answers = dict[Candidate, Found | None]

_HOW = (
    "ivlab asks an instrument who it is only where that is harmless, and switches nothing on. "
    "To ask others, select them and press Ask. Networks are not searched."
)
_NOT_ASKED = "Nothing has been recognised yet. Select the address of your instrument and press Ask."
_NOT_RECOGNISED = "No instrument was recognised. Cancel, and choose the model yourself."
_NOTHING = (
    "No instrument or serial port was found. Check the power and the cables. GPIB and most USB "
    "instruments also need the maker's VISA library."
)


class InstrumentFinder(Dialog):
    """``where`` names the VISA library to search with, or is a simulated bench."""

    def __init__(
        self,
        parent: QWidget,
        bench: BenchThread,
        where: BenchConfig,
        use: Callable[[list[Found]], object],
    ) -> None:
        super().__init__(parent, "Find instruments", "Use what was recognised")
        self._bench, self._where, self._use = bench, where, use
        self._answers: Answers = {}
        self.table, self.words = Table(wrap=True), label("Looking…", "muted", wrap=True)
        self.table.widest = 230
        self.table.when_selected(self._enable)
        self.ask = button("Ask…", self._ask_selected)
        self.buttons.insertWidget(0, self.ask)
        self._run(partial(_ask_the_harmless, where))
        self.resize(760, 380)
        title = "Simulated instruments" if where.simulation else "Instruments of this computer"
        self.present(label(title, "title"), self.words, (card(self.table), 1))

    def apply(self) -> None:
        if not (known := [found for found in self._answers.values() if found and found.driver]):
            raise SettingError(_NOT_ASKED if None in self._answers.values() else _NOT_RECOGNISED)
        self._use(known)
        self.accept()

    def _run(self, answers: Callable[[], Iterable[Answer]]) -> None:
        bench = self._bench
        bench.run_unconnected("Searching", lambda: dict(bench.until_stopped(answers())), self._take)
        self._enable()

    def _take(self, answers: Answers | None) -> None:
        if sip.isdeleted(self):
            return
        self._answers |= answers or {}
        self.words.setText(_HOW if self._answers else _NOTHING)
        self.table.fill(
            ("Address", "Port", "Answer"), map(_row, self._answers, self._answers.values())
        )
        self._enable()

    def _enable(self) -> None:
        self.ask.setEnabled(bool(self.table.selected()) and not self._bench.activity)
        self.confirm.setEnabled(not self._bench.activity)

    def _ask_selected(self) -> None:
        chosen, where = [each.key for each in self.table.selected()], self._where
        ask = partial(
            self._run, lambda: zip(chosen, map(Search(where).identify, chosen), strict=True)
        )
        if doubtful := [each.resource for each in chosen if not each.harmless]:
            text = f"{finding.RISK}\n\n{', '.join(doubtful)}"
            Confirmation(self, "Ask who is there?", text, "Ask", ask)
        else:
            ask()


def _ask_the_harmless(where: BenchConfig) -> Iterator[Answer]:
    search = Search(where)
    for each in search.candidates():
        yield each, search.identify(each) if each.harmless else None


def _row(candidate: Candidate, found: Found | None) -> Row:
    guess = f" It may be: {', '.join(candidate.suggestions)}." * bool(candidate.suggestions)
    answer, colour = f"Not asked.{guess}", theme.MUTED
    if found and found.driver and found.role:
        answer = f"{role_title(found.role)}: {DRIVERS[found.driver].title}\n{found.identity}"
        colour = theme.GREEN
    elif found:
        answer, colour = without_flags(f"{found.identity}\n{found.problem}".strip()), theme.AMBER
    return Row((candidate.resource, candidate.description, answer), candidate, colour)
