"""The bench editor's page for the instrument of one role."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PyQt5.QtWidgets import QWidget

from drivers.catalogue import DRIVERS
from ivlab.bench.config import instruments
from ivlab.bench.config.instruments import ALWAYS_ON, MANUAL, InstrumentSection
from ivlab.bench.setting_up.doctor import Finding
from ivlab.errors import IvlabError
from ivlab.gui.views.bench.key_form import LABEL_WIDTH, Key, KeyForm, keys_of
from ivlab.gui.widgets.basic import Combo, Fold, Parts, button, column, label, row, set_look
from ivlab.gui.widgets.settings_form import UNIT_WIDTH
from ivlab.gui.widgets.words import without_flags

_LINK_KEYS = InstrumentSection.model_fields.keys()
_OPTION_UNITS = {"frequency": "Hz", "seconds": "s"}  # by the last word of the name
_WITHOUT_INSTRUMENT = {MANUAL: "By hand", ALWAYS_ON: "Always on"}


def model_title(driver: str) -> str:
    return _WITHOUT_INSTRUMENT.get(driver) or DRIVERS[driver].title


class RolePage(QWidget):
    """The keys on offer follow the choice of model."""

    def __init__(self, role: str, values: dict[str, Any], test: Callable[[], object]) -> None:
        super().__init__()
        self._role, self._values = role, values
        titles = ((model_title(driver), driver) for driver in instruments.drivers_for(role))
        self.driver = Combo([("Not on this bench", None), *titles])
        self.driver.choose(values.get("driver"))
        self.driver.currentIndexChanged.connect(self._build)
        self.forms: list[KeyForm] = []
        self.test = button("Test", test, hint="Ask it who it is. Nothing is switched on.")
        self.outcome = label("", "small", wrap=True)
        self._body = QWidget()
        title = label("Instrument")
        title.setFixedWidth(LABEL_WIDTH)
        model = row(title, (self.driver, 1), margins=(0, 0, UNIT_WIDTH + 5, 0))
        self._column = column(model, self._body, gap=5)
        self.setLayout(column(self._column, row(self.test, (self.outcome, 1)), gap=12))
        self._build()

    def values(self) -> dict[str, Any] | None:
        given = {name: value for form in self.forms for name, value in form.values().items()}
        return {"driver": driver, **given} if (driver := self.driver.currentData()) else None

    def put(self, driver: str, values: dict[str, Any]) -> None:
        self.driver.choose(driver)
        self._build(given=values)

    def show_findings(self, findings: list[Finding]) -> None:
        failed = any(each.state == "failed" for each in findings)
        words = " ".join(f"{each.message} {each.remedy}".strip() for each in findings)
        self.outcome.setText(without_flags(f"{'✕' if failed else '✓ It answers:'} {words}"))
        set_look(self.outcome, "problem" if failed else "good")

    def _build(self, *_: object, given: dict[str, Any] | None = None) -> None:
        for form in self.forms:  # an address that was typed outlives a change of model
            with suppress(IvlabError):
                self._values |= form.values()
        self._values |= given or {}
        driver = self.driver.currentData()
        on_bus = bool(driver) and instruments.needs_address(self._role, driver)
        keys = keys_of(instruments.section_for(self._role))
        own = {name: key for name, key in keys.items() if name not in _LINK_KEYS}
        self.forms = [KeyForm(own, self._values)] if driver else []
        parts: list[Parts] = [*self.forms]
        if on_bus:
            options = instruments.driver_options(driver).items()
            usual = {
                "resource": keys["resource"],
                **{
                    n: Key(type(v), v, unit=_OPTION_UNITS.get(n.rpartition("_")[2], ""))
                    for n, v in options
                },
                **own,
            }
            link = {name: keys[name] for name in _LINK_KEYS if name not in (*usual, "driver")}
            self.forms = [KeyForm(usual, self._values), KeyForm(link, self._values)]
            evidence = label(DRIVERS[driver].evidence, "small", wrap=True)
            parts = [self.forms[0], Fold("Connection", column(self.forms[1])), evidence]
        old, self._body = self._body, QWidget()
        self._body.setLayout(column(*parts))
        self._column.replaceWidget(old, self._body)
        old.hide()
        old.deleteLater()
        self.test.setVisible(on_bus)
        self.outcome.setVisible(on_bus)
        self.outcome.setText("Asks the instrument who it is, and switches nothing on.")
        set_look(self.outcome, "small")
