"""What the list of runs knows about one run file. All of this runs off the GUI thread."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ivlab.curves import ONE_SUN
from ivlab.errors import IvlabError
from ivlab.extraction.analysis import analyze_curves
from ivlab.extraction.groups.pixels import DEAD, SHORTED, WORKING, pixel_state
from ivlab.files.runs.amendments import amendments_of
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import SAMPLE_KEYS
from ivlab.files.runs.parser import RunFile, is_run_file
from ivlab.gui.background.documents import with_automatic_model
from ivlab.kinds import LIGHT_IV
from ivlab.results import Result
from ivlab.running.run import Run

FIGURES = ("efficiency", "v_oc", "j_sc_ma_cm2", "i_sc", "fill_factor")
DIRECTIONS = ("reverse", "forward")
Stamp = tuple[int, ...]  # times and sizes, which tell when a file must be read again

_MOST_POINTS = 5000  # of a long track, for its headline figures
_LARGEST_BYTES = 20_000_000
_VERDICTS = ("unfit", "approximate", "good")  # the worst first
_FAULTS = {"pixel-dead": DEAD, "pixel-shorted": SHORTED}
_CORRECTED = {
    "name": "sample",
    "group": "group",
    "area_cm2": "area",
    "temperature_c": "temperature",
}


@dataclass(frozen=True)
class Figures:
    """The headline values of a run, by direction. A run that is no sweep has the direction ""."""

    sweeps: dict[str, dict[str, float]] = field(default_factory=dict)
    hysteresis: float | None = None
    verdict: str = ""  # the worst of its fits
    state: str = ""  # "dead" or "shorted", if the cell is
    serious: str = ""  # the warning, if the figures must not be quoted
    extrapolated: list[str] = field(default_factory=list)  # the names of such values


@dataclass(frozen=True)
class Entry:
    """A file of the data folder, with its corrections applied."""

    path: Path
    stamp: Stamp
    is_run: bool = True
    started: str = ""
    measurement: str = ""
    status: str = ""
    simulated: bool = False
    substrate: str = ""
    pixel: str = ""
    group: str = ""
    area_cm2: float | None = None
    temperature_c: float | None = None
    notes: str = ""
    name_when_measured: str = ""
    corrections: str = ""  # in words
    excluded: str | None = None  # the reason
    figures: Figures | None = None  # None until the run has been analysed

    @property
    def is_amended(self) -> bool:
        return len(self.stamp) > 2  # the stamp of its corrections follows its own


def read_entry(path: Path, stamp: Stamp) -> Entry:
    """Read the head of a file and its corrections."""
    if not is_run_file(path):
        return Entry(path, stamp, is_run=False, figures=Figures())
    try:
        header = RunFile(path).read_header()
        changes = {k: v for each in amendments_of(path) for k, v in each.changes.items()}
    except IvlabError as error:
        return Entry(path, stamp, status="damaged", notes=str(error), figures=Figures())
    recorded = {name: header.get(key, "") for name, key in SAMPLE_KEYS.items()}
    details = recorded | changes
    corrections = (
        f"{words} was {recorded[name] or 'not given'}"
        for name, words in _CORRECTED.items()
        if details[name] != recorded[name] and details[name] != _number(recorded[name])
    )
    return Entry(
        path,
        stamp,
        started=header.get("Started", "")[:19].replace("T", " "),
        measurement=header.get("Measurement", ""),
        status=header.get("Status", "incomplete"),
        simulated=header.get("Simulated") == "yes",
        substrate=details["name"],
        pixel=header.get("Pixel", ""),
        group=details["group"],
        area_cm2=_number(details["area_cm2"]),
        temperature_c=_number(details["temperature_c"]),
        notes=recorded["notes"],
        name_when_measured=recorded["name"],
        corrections=", ".join(corrections),
        excluded=changes.get("excluded"),
    )


def with_figures(entry: Entry) -> Entry:
    """Analyse the run, as opening it would."""
    if entry.figures is not None:
        return entry
    figures = Figures()
    with suppress(IvlabError):
        if entry.stamp[1] <= _LARGEST_BYTES:
            curves = read_run_curves(entry.path, _MOST_POINTS)
            figures = figures_of(analyze_curves(curves, **with_automatic_model({})))
    return replace(entry, figures=figures)


def figures_of(results: Sequence[Result]) -> Figures:
    """Return the figures of a run's own kind of curve: of several, those nearest to one sun."""
    measured = [result for result in results if result.curve]
    own = [result for result in measured if result.kind == measured[0].kind]
    own.sort(key=lambda result: -abs(((result.curve and result.curve.irradiance) or 0) - ONE_SUN))
    chosen = {getattr(result.curve, "direction", None) or "": result for result in own}
    states = {pixel_state(each) for each in chosen.values() if each.kind == LIGHT_IV.name}
    indices = (result.values.get("hysteresis_index") for result in chosen.values())
    warnings = (w for each in chosen.values() for w in each.warnings if w.level == "serious")
    values = [result.values for result in chosen.values()]
    verdicts = {result.verdict for result in chosen.values()}
    return Figures(
        {
            direction: {n: float(result.values[n]) for n in FIGURES if n in result.values}
            for direction, result in chosen.items()
        },
        next((float(index) for index in indices if index), None),
        next((verdict for verdict in _VERDICTS if verdict in verdicts), ""),
        _fault_in(results) or ("" if WORKING in states else max(states, default="")),
        next((notice.message for notice in warnings if notice.code not in _FAULTS), ""),
        [name for name in FIGURES if any(name in v and v[name].extrapolated for v in values)],
    )


def pixel_fault(run: Run) -> str:
    """Return "dead" or "shorted" if the run found its pixel so, else ""."""
    return _fault_in(run.results)


def _fault_in(results: Sequence[Result]) -> str:
    codes = (notice.code for result in results for notice in result.warnings)
    return next((_FAULTS[code] for code in codes if code in _FAULTS), "")


def _number(text: str | float) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
