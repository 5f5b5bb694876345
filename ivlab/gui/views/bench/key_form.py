"""Forms for the tables of a bench file, made from the models that check them."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from PyQt5.QtWidgets import QLineEdit, QWidget

from ivlab.errors import ConfigError
from ivlab.gui.widgets.basic import Combo, form, label, row, tip
from ivlab.gui.widgets.settings_form import UNIT_WIDTH
from ivlab.gui.widgets.words import as_text
from ivlab.quantities import parse_quantity
from ivlab.report.formatting import label_of

# Label, unit and tooltip of the keys whose names do not say enough.
_WORDS = {
    "visa_library": (
        "VISA library",
        "",
        "Empty: the maker's VISA if there is one. @py: pyvisa-py.",
    ),
    "resource": (
        "Address",
        "",
        "Such as GPIB0::24::INSTR, ASRL3::INSTR or TCPIP::host::port::SOCKET",
    ),
    "gateway": ("Prologix adapter", "", "If it sits behind one, such as PRLGX-ASRL::COM3::INTFC"),
    "timeout": ("Time-out", "s", ""),
    "min_voltage": ("Lowest voltage", "V", "Nothing that ivlab does can pass these limits."),
    "max_voltage": ("Highest voltage", "V", ""),
    "max_current": ("Largest current", "A", ""),
    "max_suns": ("Brightest light", "suns", ""),
    "rated_current": ("Lamp's rated current", "A", ""),
    "rated_voltage": ("Lamp's rated voltage", "V", ""),
    "warm_up": ("Warm-up", "s", ""),
    "settle": ("Settling", "s", "After each change of the lamp's current."),
    "resistance": ("Generator resistance", "Ω", "With whatever is in series with it."),
    "line_frequency": ("Line frequency", "Hz", ""),
    "four_wire": ("Four wires", "", "Only with the sense leads on the cell."),
    "changeover": ("Changing instruments", "", "How the cell gets from one route to the next."),
    "load_shunt": ("Load shunt", "Ω", ""),
    "source_shunt": ("Source shunt", "Ω", ""),
    "lcr_channel": ("LCR channel", "", ""),
    "lcr_shunt": ("LCR shunt", "Ω", ""),
    "reference_volts_per_sun": ("Reference at one sun", "V", ""),
    "temperature_volts_per_c": ("Sensor, per °C", "V", ""),
    "temperature_volts_at_0c": ("Sensor at 0 °C", "V", ""),
    "routes": ("Relays of routes", "", "Such as smu=0, lcr=1"),
    "pixels": ("Relays of pixels", "", "Such as a=8, b=9"),
}
_LINE_ENDS = {"LF": "\n", "CR": "\r", "CR LF": "\r\n", "none": ""}

Key = tuple[Any, Any]  # its type and its default


def keys_of(model: type[BaseModel], *names: str) -> dict[str, Key]:
    return {
        name: (info.annotation, info.get_default(call_default_factory=True))
        for name, info in model.model_fields.items()
        if not names or name in names
    }


class KeyForm(QWidget):
    """An editor for each key. An empty one leaves its key out."""

    def __init__(self, keys: Mapping[str, Key], values: Mapping[str, Any]) -> None:
        super().__init__()
        self._keys = keys
        self.editors = {name: _editor(name, *key, values.get(name)) for name, key in keys.items()}
        self.setLayout(layout := form())
        for name, editor in self.editors.items():
            title, unit, hint = _words(name)
            names, units = label(title), label(unit, "small")
            names.setFixedWidth(160)
            units.setFixedWidth(UNIT_WIDTH)
            editor.setToolTip(tip(hint))
            editor.setAccessibleName(title)
            layout.addRow(names, row((editor, 1), units, gap=5))

    def values(self) -> dict[str, Any]:
        found = {name: self._value(name, editor) for name, editor in self.editors.items()}
        return {name: value for name, value in found.items() if value is not None}

    def _value(self, name: str, editor: Combo | QLineEdit) -> Any:
        if isinstance(editor, Combo):
            return None if editor.currentData() == self._keys[name][1] else editor.currentData()
        text, kinds = editor.text().strip(), _kinds(self._keys[name][0])
        title, unit, hint = _words(name)
        try:
            if not text or str in kinds:
                return text or None
            if dict in kinds:
                pairs = (pair.split("=") for pair in text.split(","))
                return {key.strip(): int(relay) for key, relay in pairs}
            number = parse_quantity(text, unit)
        except ValueError:
            remedy = hint if dict in kinds else "Give a number"
            raise ConfigError(f"{title} cannot be {text!r}. {remedy}.") from None
        return int(number) if int in kinds and number.is_integer() else number


def _words(name: str) -> tuple[str, str, str]:
    return _WORDS.get(name) or (label_of(name), "", "")


def _kinds(annotation: Any) -> list[Any]:
    """Return the plain types in an annotation, and the values of its literals."""
    origin = get_origin(annotation)
    if origin is Literal:
        return list(get_args(annotation))
    if origin in (None, dict):
        return [origin or annotation]
    return [kind for part in get_args(annotation) for kind in _kinds(part)]


def _editor(name: str, annotation: Any, default: Any, value: Any) -> Combo | QLineEdit:
    kinds = _kinds(annotation)
    choices: dict[str, Any] = {str(kind): kind for kind in kinds if isinstance(kind, str | int)}
    if name.endswith("_termination"):
        choices = _LINE_ENDS | (
            {repr(value): value} if value not in (None, *_LINE_ENDS.values()) else {}
        )
    elif bool in kinds:
        choices = {"no": False, "yes": True}
    if choices:
        combo = Combo([*[("default", None)] * (default is None), *choices.items()])
        combo.choose(default if value is None else value)
        return combo
    pairs = isinstance(value, dict) and [f"{key}={relay}" for key, relay in value.items()]
    line = QLineEdit(as_text(value if pairs is False else pairs))
    line.setPlaceholderText(as_text(default or None) or "GPIB0::24::INSTR" * (name == "resource"))
    return line
