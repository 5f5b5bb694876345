"""Describes a bench in forms, and writes its file."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QCheckBox, QListWidget, QStackedWidget, QWidget

from drivers.catalogue import DRIVERS
from ivlab.bench.config import bench_file as config
from ivlab.bench.config.bench_file import MANUAL, ROLES, BenchConfig, drivers_for
from ivlab.bench.config.toml_file import load_document, save_document, validate_document
from ivlab.errors import IvlabError
from ivlab.folders import configs_folder
from ivlab.gui.views.bench.key_form import KeyForm, keys_of
from ivlab.gui.widgets.basic import (
    Combo,
    Fold,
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
from ivlab.gui.widgets.settings_form import UNIT_WIDTH
from ivlab.gui.widgets.words import ROLE_NAMES
from ivlab.running.open_bench import Planner

_SECTIONS: dict[str, type[config.InstrumentSection]] = {
    "light": config.LightSection,
    "source": config.SourceSection,
}
_LINK_KEYS = config.InstrumentSection.model_fields.keys()
_FIRST_TEMPLATE = "keithley"


class RolePage(QWidget):
    """One role's instrument. The keys on offer follow the choice of model."""

    def __init__(self, role: str, values: dict[str, Any]) -> None:
        super().__init__()
        self._role, self._values = role, values
        titles = (("By hand" if d == MANUAL else DRIVERS[d].title, d) for d in drivers_for(role))
        self.driver = Combo([("Not on this bench", None), *titles])
        self.driver.choose(values.get("driver"))
        self.driver.currentIndexChanged.connect(self._build)
        self.forms: list[KeyForm] = []
        self._body = QWidget()
        title = label("Model")
        title.setFixedWidth(160)
        self._column = column(
            row(title, (self.driver, 1), margins=(0, 0, UNIT_WIDTH + 5, 0)), gap=5
        )
        self._column.addWidget(self._body)
        self.setLayout(self._column)
        self._build()

    def values(self) -> dict[str, Any] | None:
        given = {name: value for form in self.forms for name, value in form.values().items()}
        return {"driver": driver, **given} if (driver := self.driver.currentData()) else None

    def _build(self) -> None:
        for form in self.forms:  # an address that was typed outlives a change of model
            with suppress(IvlabError):
                self._values |= form.values()
        driver = self.driver.currentData()
        keys = keys_of(_SECTIONS.get(self._role, config.InstrumentSection))
        own = {name: key for name, key in keys.items() if name not in _LINK_KEYS}
        parts: list[Parts] = []
        self.forms = []
        if driver == MANUAL:
            self.forms = [KeyForm(own if self._role == "source" else {}, self._values)]
            parts = [*self.forms]
        elif driver:
            options = {n: (type(v), v) for n, v in DRIVERS[driver].options.items()}
            usual = {n: keys[n] for n in ("resource", "gateway")} | options
            usual |= own if self._role == "light" else {}
            link = {n: keys[n] for n in _LINK_KEYS if n not in (*usual, "driver")}
            self.forms = [KeyForm(usual, self._values), KeyForm(link, self._values)]
            evidence = label(DRIVERS[driver].evidence, "small", wrap=True)
            parts = [self.forms[0], Fold("Connection", column(self.forms[1])), evidence]
        old, self._body = self._body, QWidget()
        self._body.setLayout(column(*parts))
        self._column.replaceWidget(old, self._body)
        old.hide()
        old.deleteLater()


class BenchEditor(Dialog):
    """Edits the bench at ``path``, or with none a new one. ``saved`` hears where it went."""

    def __init__(self, parent: QWidget, path: Path | None, saved: Callable[[Path], object]) -> None:
        templates = sorted((configs_folder() / "benches").glob("*.toml"))
        first = next(each for each in templates if each.stem == _FIRST_TEMPLATE)
        start = load_document(path or first, BenchConfig)
        super().__init__(parent, "Bench editor", "Save and use")
        self._path, self._saved = path, saved
        self.contents, self._pages = QListWidget(), QStackedWidget()
        self.contents.setFixedWidth(170)
        self.contents.currentRowChanged.connect(self._pages.setCurrentIndex)
        self.template = Combo(((load_document(t, BenchConfig).name, t) for t in templates), 34)
        self.template.choose(first)
        self.template.activated.connect(
            lambda: self._take(load_document(self.template.currentData(), BenchConfig))
        )
        top = row(label(path.name if path else "A new bench", "title"), None)
        if path:
            self.buttons.insertWidget(0, button("Save as…", self._ask_where))
        else:
            top.addWidget(label("Start from"))
            top.addWidget(self.template)
        self._take(start)
        self.resize(760, 540)
        self.present(top, (row(card(self.contents), (card(self._pages), 1), gap=10), 1))

    def bench(self) -> BenchConfig:
        """Return the bench as described, or raise ConfigError."""
        roles = {role: values for role, page in self.roles.items() if (values := page.values())}
        data = self._kept | self.general.values()
        data |= {
            "instruments": roles,
            "limits": self.limits.values(),
            "wiring": self.wiring.values(),
        }
        data["simulation"] = (
            (self._kept.get("simulation") or {}) if self.rehearse.isChecked() else None
        )
        bench = validate_document(data, BenchConfig, "The bench")
        if not bench.in_process:
            Planner(bench)  # the drivers check their own options
        return bench

    def apply(self) -> None:
        if self._path:
            self.save_to(self._path)
        else:
            self.bench()
            self._ask_where()

    def save_to(self, path: Path) -> None:
        try:
            save_document(self.bench(), path)
            self._saved(path)
        except IvlabError as error:
            self.complain(error)
        else:
            self.accept()

    def _ask_where(self) -> None:
        ask_to_save(self, "Save the bench", self._path or Path.cwd() / "bench.toml", self.save_to)

    def _take(self, bench: BenchConfig) -> None:
        data = bench.model_dump(exclude_none=True)
        self._kept = {key: data[key] for key in ("sample", "simulation") if key in data}
        self.general = KeyForm(keys_of(BenchConfig, "name", "visa_library"), data)
        self.limits = KeyForm(keys_of(config.LimitsSection), data["limits"])
        self.wiring = KeyForm(keys_of(config.Wiring), data["wiring"])
        self.rehearse = QCheckBox("Rehearse: simulate these instruments and a cell")
        self.rehearse.setChecked(bench.simulation is not None)
        self.roles = {role: RolePage(role, data["instruments"].get(role, {})) for role in ROLES}
        self.contents.clear()
        while page := self._pages.widget(0):
            self._pages.removeWidget(page)
            page.deleteLater()
        limits = (label("Limits", "heading"), self.limits)
        self._add_page("Name and limits", self.general, self.rehearse, *limits)
        for role, page in self.roles.items():
            self._add_page(ROLE_NAMES[role], page)
            mark = partial(self._mark_fitted, self.contents.count() - 1, page)
            page.driver.currentIndexChanged.connect(mark)
            mark()
        self._add_page("Wiring", self.wiring)
        self.contents.setCurrentRow(0)

    def _add_page(self, title: str, *parts: Parts) -> None:
        self._pages.addWidget(scrolled(column(label(title, "heading"), *parts, None, gap=10)))
        self.contents.addItem(list_item(title))

    def _mark_fitted(self, number: int, page: RolePage, *_: object) -> None:
        item = sure(self.contents.item(number))
        item.setText(item.text().removesuffix("  ✓") + "  ✓" * bool(page.driver.currentData()))
