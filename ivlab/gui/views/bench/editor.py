"""The bench editor: forms that describe a bench, and write its file."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from shutil import copyfile

from PyQt5 import sip
from PyQt5.QtWidgets import QCheckBox, QListWidget, QStackedWidget, QWidget

from ivlab.bench.config import bench_file, instruments, wiring
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.toml_file import Section, load_document, save_document, validate_document
from ivlab.bench.setting_up import doctor, finding
from ivlab.errors import IvlabError
from ivlab.folders import configs_folder, data_folder
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.views.bench.finder import InstrumentFinder
from ivlab.gui.views.bench.key_form import KeyForm, keys_of
from ivlab.gui.views.bench.role_page import RolePage
from ivlab.gui.widgets.basic import (
    Combo,
    Parts,
    button,
    card,
    column,
    label,
    list_item,
    row,
    scrolled,
    sure,
)
from ivlab.gui.widgets.dialogs import Dialog, ask_to_save
from ivlab.gui.widgets.unit_question import UnitCheck
from ivlab.gui.widgets.words import role_title
from ivlab.running.planner import Planner

_FIRST_TEMPLATE = "keithley"
_NOT_TESTED = "It could not be asked. The bar at the top of the window says why."
# The tables that have a page of their own.
_TABLES: dict[str, tuple[str, type[Section]]] = {
    "wiring": ("Wiring", wiring.Wiring),
    "calibration": ("Calibration", bench_file.CalibrationSection),
    "safety": ("Safety", bench_file.SafetySection),
}


class BenchEditor(Dialog):
    """Edits the bench at ``path``, or with none a new one. ``saved`` hears where it went."""

    def __init__(
        self,
        parent: QWidget,
        thread: BenchThread,
        path: Path | None,
        saved: Callable[[Path], object],
    ) -> None:
        templates = sorted((configs_folder() / "benches").glob("*.toml"))
        first = next(each for each in templates if each.stem == _FIRST_TEMPLATE)
        start = load_document(path or first, BenchConfig)
        super().__init__(parent, "Bench editor", "Save and use")
        self._thread, self._path, self._saved = thread, path, saved
        self._units = UnitCheck(self, lambda: self.limits.doubts())
        self.contents, self._pages = QListWidget(), QStackedWidget()
        self.contents.setFixedWidth(170)
        self.contents.currentRowChanged.connect(self._pages.setCurrentIndex)
        self.template = Combo(((load_document(t, BenchConfig).name, t) for t in templates), 34)
        self.template.choose(first)
        self.template.activated.connect(
            lambda: self._take(load_document(self.template.currentData(), BenchConfig))
        )
        self.finder = button("Find instruments…", partial(self.attempt, self._find))
        self.buttons.insertWidget(0, self.finder)
        top = row(label(path.name if path else "A new bench", "title"), None)
        if path:
            self.buttons.insertWidget(1, button("Save as…", partial(self.attempt, self._ask_where)))
        else:
            top.addWidget(label("Start from"))
            top.addWidget(self.template)
        self._take(start)
        self.resize(780, 560)
        self.present(top, (row(card(self.contents), (card(self._pages), 1), gap=10), 1))

    def bench(self) -> BenchConfig:
        """Return the bench as described, or raise ConfigError."""
        roles = {role: values for role, page in self.roles.items() if (values := page.values())}
        data = self._kept | self.general.values()
        data |= {name: table.values() for name, table in self.tables.items()}
        data |= {"instruments": roles, "limits": self.limits.values()}
        data["simulation"] = (
            (self._kept.get("simulation") or {}) if self.rehearse.isChecked() else None
        )
        bench = validate_document(data, BenchConfig, "The bench")
        if not bench.in_process:
            Planner(bench)  # the drivers check their own options
        return bench

    def apply(self) -> None:
        self._units.then(partial(self.save_to, self._path) if self._path else self._ask_where)

    def save_to(self, path: Path) -> None:
        try:
            bench = self.bench()
            if self._path and not path.exists():
                with suppress(OSError):  # saving keeps the comments of the file that it replaces
                    copyfile(self._path, path)
            save_document(bench, path)
            self._saved(path)
        except IvlabError as error:
            self.complain(error)
        else:
            self.accept()

    def _ask_where(self) -> None:
        self.bench()  # an error now is better than one after choosing a name
        ask_to_save(
            self, "Save the bench", self._path or data_folder() / "bench.toml", self.save_to
        )

    def _find(self) -> None:
        where = (
            self.bench() if self.rehearse.isChecked() else BenchConfig(visa_library=self._library())
        )
        InstrumentFinder(self, self._thread, where, self._use_found)

    def _library(self) -> str:
        return str(self.general.values().get("visa_library", ""))

    def _use_found(self, found: list[finding.Found]) -> None:
        """A new bench becomes what was found. A stored one only gets the models and addresses."""
        if not self._path and (offered := finding.offered_bench(found, self._library())):
            typed = validate_document({"limits": self.limits.values()}, BenchConfig, "The bench")
            rehearsing = self.rehearse.isChecked()
            self._take(offered.model_copy(update={"limits": typed.limits}))
            self.rehearse.setChecked(rehearsing)
            return
        for each in reversed(found):
            if each.role and each.driver:
                self.roles[each.role].put(each.driver, {"resource": each.resource, **each.options})

    def _test(self, role: str) -> None:
        config, page = self.bench(), self.roles[role]

        def show(findings: list[doctor.Finding] | None) -> None:
            if not sip.isdeleted(page):
                page.show_findings(findings or [doctor.Finding(role, "failed", _NOT_TESTED)])

        self._thread.run_unconnected(
            "Checking", lambda: [*doctor.check_instruments(config, roles=[role])], show
        )
        page.outcome.setText("Asking…")

    def _take(self, bench: BenchConfig) -> None:
        data = bench.model_dump(exclude_none=True)
        self._kept = {key: data[key] for key in ("sample", "simulation") if key in data}
        self.general = KeyForm(keys_of(BenchConfig, "name", "visa_library"), data)
        self.limits = KeyForm(keys_of(bench_file.LimitsSection), data["limits"])
        self.tables = {
            name: KeyForm(keys_of(model), data[name]) for name, (_, model) in _TABLES.items()
        }
        self.rehearse = QCheckBox("Rehearse: simulate these instruments and a cell")
        self.rehearse.setChecked(bench.simulation is not None)
        self.roles = {
            role: RolePage(
                role,
                data["instruments"].get(role, {}),
                partial(self.attempt, partial(self._test, role)),
            )
            for role in instruments.roles()
        }
        self.contents.clear()
        while page := self._pages.widget(0):
            self._pages.removeWidget(page)
            page.deleteLater()
        limits = (label("Limits", "heading"), self.limits)
        self._add_page("Name and limits", self.general, self.rehearse, *limits)
        for role, page in self.roles.items():
            self._add_page(role_title(role), page)
            mark = partial(self._mark_fitted, self.contents.count() - 1, page)
            page.driver.currentIndexChanged.connect(mark)
            mark()
        for name, (title, _) in _TABLES.items():
            self._add_page(title, self.tables[name])
        self.contents.setCurrentRow(0)

    def _add_page(self, title: str, *parts: Parts) -> None:
        self._pages.addWidget(scrolled(column(label(title, "heading"), *parts, None, gap=10)))
        self.contents.addItem(list_item(title))

    def _mark_fitted(self, number: int, page: RolePage, *_: object) -> None:
        item = sure(self.contents.item(number))
        item.setText(item.text().removesuffix("  ✓") + "  ✓" * bool(page.driver.currentData()))
