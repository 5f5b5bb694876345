"""Check the caller's options for a file. The error that asks for more options is here too."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from ivlab.arguments import brief, wrong_type
from ivlab.curves import Curve
from ivlab.errors import ReadError, SettingError
from ivlab.files.reader.limits import MAX_COLUMNS
from ivlab.files.reader.words.units import Unit, parse_unit
from ivlab.files.reader.words.vocabulary import understand
from ivlab.kinds import CURVE_KINDS, kind_of
from ivlab.sample import Sample

KINDS = tuple(name for name, kind in CURVE_KINDS.items() if kind.columns)
# Each role that a column can have, with the units that a chooser would offer for it.
COLUMN_UNITS: Mapping[str, tuple[str, ...]] = {
    "voltage": ("V", "mV"),
    "current": ("A", "mA", "uA", "nA", "A/cm2", "mA/cm2", "uA/cm2", "A/m2"),
    "suns": ("suns", "W/m2", "mW/cm2"),
    "capacitance": ("F", "uF", "nF", "pF", "F/cm2", "uF/cm2", "nF/cm2"),
    "series_capacitance": ("F", "uF", "nF", "pF"),
    "parallel_resistance": ("ohm", "kohm", "Mohm"),
    "series_resistance": ("ohm", "kohm", "Mohm"),
    "conductance": ("S", "mS", "uS"),
    "susceptance": ("S", "mS", "uS"),
    "dissipation": (),
    "frequency": ("Hz", "kHz", "MHz", "rad/s"),
    "z_real": ("ohm", "kohm", "Mohm", "ohm*cm2"),
    "z_imag": ("ohm", "kohm", "Mohm", "ohm*cm2"),
    "minus_z_imag": ("ohm", "kohm", "Mohm", "ohm*cm2"),
    "z_abs": ("ohm", "kohm", "Mohm", "ohm*cm2"),
    "phase": ("deg", "rad"),
    "wavelength": ("nm", "um"),
    "energy": ("eV",),
    "eqe": ("%", "fraction"),
    "responsivity": ("A/W", "mA/W"),
    "time": ("s", "ms", "min", "h", "d"),
    "power": ("W", "mW", "uW", "mW/cm2", "W/m2"),
    "efficiency": ("%", "fraction"),
    "temperature": ("C", "K"),
    "curve": (),
}
COLUMN_ROLES = tuple(COLUMN_UNITS)

ColumnsOption = str | Mapping[str, str | int | Sequence[str | int]] | None
UnitsOption = str | Mapping[str, str] | None


class AmbiguousFileError(ReadError):
    """A file can be read in more than one way; ``columns``, ``units`` or ``kind`` settles it.

    Attributes
    ----------
    titles
        One entry a column of the table in question; "" where it has no title.
    preview
        The first rows of that table, as text.

    Examples
    --------
    >>> from ivlab.files.reader import AmbiguousFileError
    >>> issubclass(AmbiguousFileError, ivlab.ReadError)
    True
    """

    def __init__(
        self, message: str, titles: Sequence[str] = (), preview: Sequence[Sequence[str]] = ()
    ) -> None:
        super().__init__(message)
        self.titles = tuple(titles)
        self.preview = tuple(map(tuple, preview))


@dataclass(frozen=True)
class Request:
    """The checked options of one read."""

    kind: str | None = None
    columns: tuple[tuple[str, str], ...] = ()  # role ("" if not given), then title or number
    units: Mapping[str, Unit] = field(default_factory=dict)  # by role, or by the unit's base
    sample: Sample = field(default_factory=Sample)
    file: str | None = None

    @property
    def family(self) -> type[Curve] | None:
        """The class of the curves that the caller asks for."""
        return kind_of(self.kind).curve if self.kind else None

    def unit_for(self, role: str) -> Unit | None:
        """Return the unit that the caller gave for a role."""
        return self.units.get(role) or next(
            (self.units[base] for base in _bases(role) if base in self.units), None
        )


def make_request(
    kind: str | None, columns: ColumnsOption, units: UnitsOption, sample: Sample
) -> Request:
    """Check the options, raising SettingError for a wrong one."""
    if kind is not None and not (isinstance(kind, str) and kind in KINDS):
        raise SettingError(f"There is no kind {brief(kind)}. Choose from: {', '.join(KINDS)}.")
    chosen = [(name and _role(name), which) for name, which in _pairs("columns", columns)]
    return Request(
        kind, tuple(chosen), dict(_unit(*pair) for pair in _pairs("units", units)), sample
    )


def role_named(name: str) -> str:
    """Return the role that a word such as "voltage", "V" or "z-real" means, or ""."""
    plain = name.strip().lower().replace("-", "_")
    if plain in COLUMN_UNITS:
        return plain
    meaning = understand(name)
    if meaning.label or meaning.quantity not in COLUMN_UNITS:
        return ""
    return "minus_z_imag" if meaning.negated and meaning.quantity == "z_imag" else meaning.quantity


def _role(name: str) -> str:
    if role := role_named(name):
        return role
    raise SettingError(f"A column cannot be {name!r}. Choose from: {', '.join(COLUMN_ROLES)}.")


def _pairs(option: str, given: ColumnsOption) -> list[tuple[str, str]]:
    if isinstance(given, str):
        parts = re.split(r",(?![^(\[]*[)\]])", given) if given.strip() else []
        split = [part.split("=", 1) if "=" in part else ["", part] for part in parts]
        return [(name.strip(), value.strip()) for name, value in split]
    example = "voltage=1,current=2" if option == "columns" else "voltage=mV,current=mA"
    wanted = f"a dictionary keyed by role, or text such as '{example}'"
    if not isinstance(given, Mapping | None):
        raise wrong_type(option, given, wanted)
    pairs = [
        (name, each)
        for name, value in (given or {}).items()
        for each in (value if isinstance(value, list | tuple) else [value])
    ]
    for name, each in pairs:
        is_number = isinstance(each, Integral) and 0 <= int(each) <= MAX_COLUMNS
        if not isinstance(name, str) or not (is_number or isinstance(each, str)):
            raise wrong_type(option, given, wanted)
    return [(name, str(each)) for name, each in pairs]


def _bases(role: str) -> set[str]:
    return {unit.base for text in COLUMN_UNITS.get(role, ()) if (unit := parse_unit(text))}


def _unit(name: str, text: str) -> tuple[str, Unit]:
    unit = parse_unit(text)
    roles = [_role(name).removeprefix("minus_")] if name else COLUMN_ROLES
    if unit is None or not any(unit.base in _bases(role) for role in roles):
        choices = ", ".join(COLUMN_UNITS[roles[0]]) if name else "V, mV, A, mA, mA/cm2, nF, kHz"
        raise SettingError(
            f"{text!r} is no unit of {name or 'a column'}. Use one such as: {choices or 'none'}."
        )
    return roles[0] if name else unit.base, unit
