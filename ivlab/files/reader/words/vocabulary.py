"""Find the quantity, the unit and the label in the title of a column."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ivlab.files.reader.limits import MAX_TEXT_LENGTH
from ivlab.files.reader.words.units import Unit, normalise, parse_unit

# How far a column is from being the measurement itself. The lowest rank present is used.
MEASURED, UNNAMED, PROGRAMMED, DERIVED, BOUND, UNUSABLE = range(6)


@dataclass(frozen=True)
class Meaning:
    """What the title of a column says. ``quantity`` is "" where it is not known."""

    quantity: str = ""
    unit: Unit | None = None
    label: str = ""
    rank: int = MEASURED
    density: bool = False  # named as per area, with or without a unit
    negated: bool = False
    at_terminal: bool = False  # Voc or Isc rather than any voltage or current


def words(pattern: str) -> re.Pattern[str]:
    """Compile whole words for searching folded text. Digits may touch them; letters may not."""
    return re.compile(rf"(?<![a-zа-я])(?:{pattern})(?![a-zа-я])")


_TAIL = (
    r"(?=(?:dark|light|illum|fwd|for|forward|rev|reverse|bwd|fw|bw|rv|meas|measured|set|src|raw"
    r"|corr|cell|dut|bias|dc|out|in|app|appl|applied|avg|pv|ext|source|sense|ref|mon|fit|sim"
    r"|tot|total|mpp?t?)(?![a-z]))"
)
_VOLTAGE = (
    r"volt(?:age|aje|aggio|agem)?s?|spannung|spanning|tension[e]?|tensao|napiecie|napeti|gerilim"
    r"|poten[tcz]i(?:al|el|ale)|bias|dcv|напряжение|电压|電壓|電圧|전압"
)
_DENSITY = (
    r"curr(?:ent|\.)? ?dens(?:ity|\.)?|stromdichte|densi[dt][a-z]* d[ei] co[a-z]+|gestosc pradu"
    r"|плотность тока|电流密度|電流密度|전류 ?밀도"
)
_CURRENT = (
    r"(?:photo)?curr(?:ents?)?|strom(?:starke)?|stroom|courant|corr(?:i?ente)|prad|proud|akim"
    r"|intensi(?:te|dad)|amperage|(?:сила )?тока?|电流|電流|전류"
)
_FREQUENCY = r"freq(?:uency|uenz|uence|uenza|uencia)?|frecuencia|частота|频率|頻率|周波数|주파수"
_CAPACITANCE = (
    r"cap(?:acitance|acity|acite|acita|acidad|acitancia)?|kapazitat|емкость|电容|電容|静電容量|容量"
)
TEMPERATURE = r"temp(?:erature?|eratura|eratuur)?|[a-z]+temperatur|teplota|sicaklik"
TEMPERATURE += "|температура|温度|溫度|온도"
AREA = r"area|[a-z]*flache|flaeche|surface|superficie|aire|oppervlakte|powierzchnia|plocha"
AREA += "|площадь|面积|面積|면적"
IRRADIANCE = (
    r"irr(?:ad|adiance|adiation|adiancia)?|intensity|intensitat|illum(?:ination)?|suns?|insolation"
    r"|radiation|ghi|poa|einstrahlung|bestrahlungsstarke|eclairement|光强|辐照度|照度"
)
VOC = r"[vu] ?oc|u ?(?:l|ll)|vco|open.circuit (?:voltage|potential)|leerlaufspannung"
VOC += "|开路电压|開放電圧"
JSC = r"j ?(?:sc|cc)|short.circuit current density|kurzschlussstromdichte"
ISC = r"i ?(?:sc|cc|k)|short.circuit current|kurzschlussstrom|短路电流|短絡電流"
EFFICIENCY = r"eff(?:iciency)?|pce|eta|η|wirkungsgrad|rendement|eficiencia"
PEAK = words(r"(?:at )?(?:mpp?t?|max(?:imum|\.)? power(?: point)?)")
_POWER = r"power|leistung|puissance|poten[cz]i?a|мощность|功率|^p$|p ?(?:mpp?t?|max|out)|mpp?t? p"
_TIME = (
    r"(?:date|run)?time(?:stamp)?|zeit|temps|tiempo|tempo|date|datum|duration|elapsed|seconds"
    r"|minutes|hours?|days?|weeks?|время|时间|時間"
)
_WAVELENGTH = r"wave ?length|lambda|λ|wl|wellenlange|longueur d'onde|longitud de onda|波长|波長"
# What sums up a whole curve in one number.
RESULTS = {"result", "efficiency", "peak_voltage", "peak_current"}

# The first name that fits the unit wins. Each entry: quantity, the unit's base, the names.
_NAMES = [
    (quantity, base, words(pattern))
    for quantity, base, pattern in (
        ("other", "*", r"1 ?/ ?cp?.*|c\^?-2|d[ijv] ?/ ?d[ijv]|(?:phase|re|im) ?\(y\)"),
        ("other", "*", r"iqe|internal q\w+|[eiv] (?:real|imag)|amplitude|ampl|[vie] ?ac"),
        ("other", "*", r"(?:dis)?charge|m?a\.?h|gp? ?/ ?(?:w|ω|omega)|cp? ?(?:''|\")|^\|?y\|$"),
        ("other", "*", r"^(?:gate|drain|collector) (?:voltage|bias|current)"),
        ("eqe", "%", r"e?qe|ipce|quantum eff\w*|quanteneffizienz|量子效率"),
        ("responsivity", "A/W", r"responsivity|spectral response|^sr$"),
        ("wavelength", "nm", _WAVELENGTH),
        ("energy", "eV", r"energ(?:y|ie|ia)|^h ?[vν]$"),
        ("result", "*", r"p?ff|fill ?factor|[vuij] ?max"),
        ("efficiency", "%", EFFICIENCY),
        ("flag", "", r"flags?|source limit|(?:in )?compliance|overflow|questionable|overtemp"),
        ("z_imag", "ohm", r"zs? ?(?:''|\")(?:\(b\))?|z ?(?:im|img|imag|i)|im(?:ag)?\.? ?\(?z\)?"),
        ("z_imag", "ohm", r"imag(?:in[a-z]+)?(?: part)?|reactance|impedance (?:i|'')|虚部"),
        ("z_real", "ohm", r"zs? ?'(?:\(a\))?|z ?(?:re|real|r)|re(?:al)?\.? ?\(?z\)?"),
        ("z_real", "ohm", r"real(?: part|teil)?|reelle|impedance r|实部|実部"),
        ("phase", "deg", r"z? ?(?:phase|phz)(?: angle)?|theta|phi|[θφ]|angle|fase|zph|arg"),
        ("z_imag", "ohm", r"^-?(?:im|z2)$"),
        ("z_real", "ohm", r"^(?:re|z1)$"),
        ("z_abs", "ohm", r"z ?(?:mod|abs|mag)|impedan(?:ce|z|cia)|mag(?:nitude)?|mod(?:ulus)?|z"),
        ("voc", "V", VOC),
        ("jsc", "A", JSC),
        ("isc", "A", ISC),
        ("density", "A", _DENSITY),
        ("series_capacitance", "F", r"c ?s|series capacitance"),
        ("capacitance", "F", rf"c ?p|parallel capacitance|{_CAPACITANCE}"),
        ("parallel_resistance", "ohm", r"r ?p|parallel resistance"),
        ("series_resistance", "ohm", r"r ?s|esr|series resistance"),
        ("conductance", "S", r"g ?p|conduct(?:ance|ivity)|leitwert|re ?\(y\)|y'(?!')"),
        ("susceptance", "S", r"susceptance|y''|^b$"),
        ("dissipation", "", r"dissipation|tan ?(?:d|delta|δ)|loss tangent|^d$"),
        ("frequency", "Hz", _FREQUENCY),
        ("current", "A", _CURRENT),
        ("voltage", "V", _VOLTAGE),
        ("temperature", "C K Fahrenheit", TEMPERATURE),
        ("suns", "sun W %", rf"(?<![\d.%] )(?<![\d.%])(?:{IRRADIANCE})"),
        ("suns", "W", r"(?:light|incident|input|optical|lamp|laser|led) power"),
        ("power", "W", _POWER),
        ("time", "s", _TIME),
        ("other", "*", r"status|range"),
        ("area", "cm2", AREA),
        ("resistance", "ohm", r"resistance|widerstand|^r$"),
        ("index", "", r"^(?:index|idx|item|pt|points?|no|nr|n|number|step|unnamed: 0)[ .#]*$|^#$"),
    )
]
_GROUPS = words(
    r"^(?:curve|kurve|sweep|scan|cycle|pixel|cell|device|sample|ch(?:annel)?|segment|run|trace|id|name"
    r"|subcell|junction"
    r"|label|direction|repeat|condition|loop)(?: ?(?:number|no|nr|id|index|name|direction|#))?\.?$"
)
_SYMBOLS = [
    (quantity, base, re.compile(rf"(?<![a-z])(?:{symbol})(?:(?![a-z])|{_TAIL})"))
    for quantity, base, symbol in (
        ("density", "A", "j"),
        ("current", "A", "i|^i[dfm]$"),
        ("voltage", "V", "v|u|ewe|^e$|^v[dfg]$"),
        ("capacitance", "F", r"^c(?! ?[a-z])|^cm$"),
        ("frequency", "Hz", r"^f(?! ?[a-z])"),
        ("conductance", "S", "^gm?$"),
        ("time", "s", "^t$"),
        (
            "other",
            "%",
            r"(?:reflect|transmi|absorb[at]n|absorpt|humid|counts|chi )[a-z]*|^(?:[rt] ?%|pl$|el$)",
        ),
    )
]
_BY_UNIT = {"V": "voltage", "A": "current", "F": "capacitance", "S": "conductance", "s": "time"}
_BY_UNIT |= {"Hz": "frequency", "deg": "phase", "sun": "suns", "ohm": "resistance", "cm2": "area"}
_BY_UNIT |= {"C": "temperature", "K": "temperature", "Fahrenheit": "temperature"}
_BY_UNIT |= {"W": "power", "eV": "energy", "A/W": "responsivity", "%": "percentage"}
_RANKS = (
    (UNUSABLE, r"range|limit|compliance|err(?:or)?|std(?:ev)?|sd|sigma|uncertainty|shifted|ln"),
    (UNUSABLE, r"log(?:10)?|norm(?:ali[sz]ed)?|residuals?|noise|(?<!tan )delta|offset"),
    (UNUSABLE, r"^[dδσ] ?[ijuv]$|σ|±|unc|spread|scatter|var(?:iance)?|deviation|stddev|stderr|sem"),
    (BOUND, r"min(?:imum)?|max(?:imum)?(?!.? power)|(?:low|upp)er(?! ?(?:sub)?cell)|quartile"),
    (BOUND, r"(?:(?<= -)|(?<=\+)) ?[123] ?s|(?<=[+-])d[ij]"),
    (DERIVED, r"av(?:era)?ge?|mean|mittel(?:wert)?|abs|fit(?:ted)?|model|[vij]?(?:ref|mon)"),
    (DERIVED, r"monitor|reference|photodiode|smooth(?:ed)?|calc(?:ulated)?|aux|supply"),
    (DERIVED, r"[vu]?shunt|open(?!.circuit)|stray|median"),
    (PROGRAMMED, r"[vui]?(?:set|src|source)|setpoint|target|programmed|soll|control|applied"),
)
_RANK_WORDS = [(rank, words(pattern)) for rank, pattern in _RANKS]
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*>")
_TOLERANCE = re.compile(r"(?:±|\+/-) ?\d[\d.,]*%? ?")
_FUNCTION = re.compile(r"^(?:([VU]) ?\([IJ]\)|([IJC]) ?\([VU]\))$")  # I(V) is not in volts
_TOKEN = re.compile(r"[^\s_/,:]+")
_ALIASES = {"voc": "voltage", "isc": "current", "jsc": "current", "density": "current"}


def fold(text: str) -> str:
    """Return ``text`` in lower case without accents or underscores, letter for letter."""
    if not text.isascii():
        text = "".join(map(_fold_letter, text))
    return text.lower().replace("_", " ")


def _fold_letter(letter: str) -> str:
    plain = unicodedata.normalize("NFD", letter)[0]
    return plain if plain.isascii() or letter == "ё" else letter


def count_foreign_words(text: str) -> int:
    """Return how many known words in scripts other than Latin ``text`` holds."""
    known = "|".join((_VOLTAGE, _CURRENT, _FREQUENCY, _CAPACITANCE, TEMPERATURE, AREA))
    return sum(not word.isascii() for word in re.findall(known, text.lower()))


def split_unit(text: str) -> tuple[str, Unit | None]:
    """Separate a name from the unit in its brackets, or after it as in "I/mA" and "voltage_V"."""
    bracketed = [
        (text[: match.start()], unit, text[match.end() :])
        for match in _BRACKETS.finditer(text)
        if (unit := parse_unit(match[0][1:-1].removeprefix("in ")))
        and not re.search(r"['\"]\([ab]\)$", text[: match.end()])  # as in Z'(a)
    ]
    if bracketed:
        named = (each for each in bracketed if _name(fold(each[0]).strip(), each[1])[0])
        before, found, after = next(named, bracketed[-1])
        return f"{before} {after}".strip(), found
    for start, stop in _spans(text):
        unit = parse_unit(text[start:stop])
        if unit and _is_unit_here(unit, text[:start], text[stop:]):
            name = re.sub(r"(?:[\s_/,:]+|\s(?:in|en)\s)$", "", text[:start])
            return (name + text[stop:]).strip(), unit
    return text, None


def _spans(text: str) -> Iterator[tuple[int, int]]:
    tokens = list(_TOKEN.finditer(text))[:12]
    for length in (4, 3, 2, 1):
        for last in range(len(tokens) - 1, length - 2, -1):
            yield tokens[last - length + 1].start(), tokens[last].end()


def _is_unit_here(unit: Unit, before: str, after: str) -> bool:
    """Tell the A of "current_A" from that of "pixel_A", and "mA" from the "1 kHz" of a label."""
    if re.search(r"(?:^|[\s_@=(])[\d.,]+\s*$", before) and unit.base not in ("A", "F", "ohm"):
        return unit.base == "V" and _name(fold(before), None)[0] == "voltage"
    if after.startswith("/") or before.lower() in ("n/", "#n/"):  # half of something else
        return False
    if not before.strip() and not after.strip():
        return unit.text.lower() not in ("v", "f", "c", "s", "h", "k", "o", "d")
    if unit.per_area or unit.base == "cm2" or before.rstrip().endswith(("/", ",", " in")):
        return True
    quantity, _ = _name(fold(before).strip(), unit)
    if len(unit.text) == 1:
        return quantity not in ("", "density", "other") and not after.strip(" :=")
    return bool(quantity) or unit.text in ("mA", "uA", "μA", "mV", "pF", "nF", "Hz", "eV")


def _name(name: str, unit: Unit | None) -> tuple[str, tuple[int, int]]:
    """Return the quantity that a folded name gives, and where in the name it stands."""
    for quantity, bases, pattern in (*_NAMES, *_SYMBOLS):
        if (not unit or bases == "*" or unit.base in bases.split()) and (m := pattern.search(name)):
            return quantity, m.span()
    return "", (0, 0)


@lru_cache(maxsize=4096)
def understand(title: str) -> Meaning:
    """Return what a column title says."""
    title = _TOLERANCE.sub("", normalise(title[:MAX_TEXT_LENGTH])).strip()
    name, unit = split_unit(_FUNCTION.sub(r"\1\2", title))
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[IVJ]\d*$)", " ", name)
    folded = fold(name)
    if not unit and _GROUPS.search(folded):
        return Meaning("curve")
    if name == "T" and not unit:  # but "t" is a time
        return Meaning("temperature")
    quantity, (start, stop) = _name(folded, unit)
    rank = next((rank for rank, pattern in _RANK_WORDS if pattern.search(folded)), MEASURED)
    if not quantity and unit:
        quantity = _quantity_of(unit, folded)
        rank = max(rank, UNNAMED if quantity == "voltage" and name else MEASURED)
    elif quantity == "suns" and unit and unit.base == "W" and not unit.per_area:
        quantity = "other"
    if quantity in ("voltage", "current", "density") and name.startswith("|"):
        rank = max(rank, DERIVED)
    negated = re.match(r"-|minus|neg", folded) is not None
    label = f"{name[:start].rstrip(' _')} {name[stop:].lstrip(' _')}"
    label = re.sub(r"^\((.*)\)$", r"\1", label.strip(" _-/,:|<>.#@"))
    role = _ALIASES.get(quantity, quantity)
    if quantity in ("voltage", "current", "density") and (peak := PEAK.search(fold(label))):
        role, label = f"peak_{role}", (label[: peak.start()] + label[peak.end() :]).strip(" _")
    density = unit.per_area if unit else quantity in ("density", "jsc")
    return Meaning(role, unit, label, rank, density, negated, quantity in ("voc", "isc", "jsc"))


def _quantity_of(unit: Unit, name: str) -> str:
    if unit.base == "ohm" and name.strip("- ") in ("x", "xs"):
        return "z_imag"
    if unit.base == "W" and unit.per_area and name in ("e", "g", "light", "pin"):
        return "suns"
    if unit.base == "W" and unit.per_area and unit.scale != 1e-3:
        return "other"  # W/m² is for the weather, and mW/cm² for cells
    if unit.base == "nm" and name in ("", "x", "l"):
        return "wavelength"
    if unit.base == "cm2" and "(" in name:  # what is left of a unit per area that we do not know
        return "other"
    return _BY_UNIT.get(unit.base, "other")
