"""Forms for the tables of a bench file, made from the models that check them."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from PyQt5.QtWidgets import QLineEdit, QWidget

from ivlab.errors import ConfigError
from ivlab.gui.widgets.basic import Combo, form, label, row, tip
from ivlab.gui.widgets.settings_form import UNIT_WIDTH
from ivlab.gui.widgets.words import as_text
from ivlab.quantities import likely_mistake, parse_quantity
from ivlab.report.formatting import label_of

LABEL_WIDTH = 170
# Label and tooltip of the keys whose models have no title of their own.
_WORDS = {
    "visa_library": ("VISA library", "Empty: the maker's VISA if there is one. @py: pyvisa-py."),
    "resource": ("Address", "Such as GPIB0::24::INSTR, COM3 or TCPIP::host::port::SOCKET"),
    "gateway": ("Prologix adapter", "If it sits behind one, such as PRLGX-ASRL::COM3::INTFC"),
    "timeout": ("Time-out", ""),
    "min_voltage": ("Lowest voltage", "Nothing that ivlab does can pass these limits."),
    "max_voltage": ("Highest voltage", ""),
    "max_current": ("Largest current", ""),
    "max_suns": ("Brightest light", ""),
    "four_wire": ("Four wires", "Only with the sense leads on the cell."),
    "changeover": ("Changing instruments", "How the cell gets from one route to the next."),
    "lcr_channel": ("LCR channel", ""),
    "lcr_shunt": ("LCR shunt", ""),
    "reference_volts_per_sun": ("Reference at one sun", ""),
    "temperature_volts_per_c": ("Sensor, per °C", ""),
    "temperature_volts_at_0c": ("Sensor at 0 °C", ""),
    "routes": ("Relays of routes", "Write it like smu=0, lcr=1."),
    "pixels": ("Relays of pixels", "Write it like a=1, b=2."),
}
_LINE_ENDS = {"LF": "\n", "CR": "\r", "CR LF": "\r\n", "none": ""}


class Key(NamedTuple):
    annotation: Any
    default: Any
    title: str = ""
    unit: str = ""
    hint: str = ""


def keys_of(model: type[BaseModel], *names: str) -> dict[str, Key]:
    """Return the named keys of a table, or all of them."""
    keys = {}
    for name, info in model.model_fields.items():
        extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
        default, unit = info.get_default(call_default_factory=True), str(extra.get("unit", ""))
        keys[name] = Key(info.annotation, default, info.title or "", unit, info.description or "")
    return {name: key for name, key in keys.items() if not names or name in names}


class KeyForm(QWidget):
    """An editor for each key. An empty one leaves its key out."""

    def __init__(self, keys: Mapping[str, Key], values: Mapping[str, Any]) -> None:
        super().__init__()
        self._keys = {name: _in_words(name, key) for name, key in keys.items()}
        self.editors = {
            name: _editor(name, *key[:2], values.get(name)) for name, key in keys.items()
        }
        self.setLayout(layout := form())
        for name, editor in self.editors.items():
            key = self._keys[name]
            title, unit = label(key.title), label(key.unit, "small")
            title.setWordWrap(True)
            title.setFixedWidth(LABEL_WIDTH)
            unit.setFixedWidth(UNIT_WIDTH)
            editor.setToolTip(tip(key.hint))
            editor.setAccessibleName(key.title)
            layout.addRow(title, row((editor, 1), unit, gap=5))

    def values(self) -> dict[str, Any]:
        found = {name: _value(self._keys[name], editor) for name, editor in self.editors.items()}
        return {name: value for name, value in found.items() if value is not None}

    def doubts(self) -> list[str]:
        numbers = ((name, v) for name, v in self.values().items() if isinstance(v, float))
        return list(filter(None, (likely_mistake(name, value) for name, value in numbers)))


def _value(key: Key, editor: Combo | QLineEdit) -> Any:
    if isinstance(editor, Combo):
        return None if editor.currentData() == key.default else editor.currentData()
    text, kinds = editor.text().strip(), _kinds(key.annotation)
    try:
        if not text or str in kinds:
            return text or None
        if dict in kinds:
            pairs = (pair.split("=") for pair in text.split(","))
            return {name.strip(): int(relay) for name, relay in pairs}
        number = parse_quantity(text, key.unit)
    except ValueError as error:
        reason = f"{text!r} cannot be read. {key.hint}" if dict in kinds else error
        raise ConfigError(f"{key.title}: {reason}") from None
    return int(number) if int in kinds and number.is_integer() else number


def _in_words(name: str, key: Key) -> Key:
    title, hint = _WORDS.get(name) or (label_of(name), "")
    return key._replace(title=key.title or title, hint=key.hint or hint)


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
