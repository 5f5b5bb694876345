"""Turn columns of voltage and current into light and dark curves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from os.path import basename

import numpy as np

from ivlab.curves import Curve, FloatArray, IVCurve
from ivlab.files.reader.curves import conditions, scales, signs
from ivlab.files.reader.curves.currents import (
    Size,
    area_from_results,
    clipped,
    file_area,
    size_of,
    without_copies,
)
from ivlab.files.reader.curves.header_checks import checked_details
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.other_sweeps import check_is_a_cell
from ivlab.files.reader.curves.scales import agrees, stated_volts
from ivlab.files.reader.curves.traces import Trace, column_sets, direction_named
from ivlab.files.reader.meaning.logs import is_swept
from ivlab.files.reader.meaning.refusals import ambiguous
from ivlab.files.reader.meaning.shape import Shape, forward_side, shape_of, with_sign_restored
from ivlab.files.reader.meaning.sweeps import Direction, direction_of
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.words.units import Unit
from ivlab.files.reader.words.vocabulary import fold, words
from ivlab.kinds import DARK_IV, LIGHT_IV
from ivlab.results import grouped

_MODE_KEY = words(r"(?:\w+\.? )?(?:mode|type|condition)|measurement|messung")
_LAMP_KEY = words(
    r"(?:lamp|light|led|illumination|illuminated|shutter|beleuchtung|licht|lampe)"
    r"(?: ?(?:source|state|status|on|open))?"
)
_STATES = {"off": "dark", "closed": "dark", "no": "dark", "false": "dark", "aus": "dark"}
_STATES |= {"none": "dark", "on": "light", "open": "light", "yes": "light", "true": "light"}


@dataclass(eq=False)
class _Sweep:
    """One sweep, with what has been found out about it so far."""

    trace: Trace
    voltage: FloatArray
    current: FloatArray
    shape: Shape
    size: Size = field(default_factory=lambda: Size(None))
    in_file: float | None = None  # the area that the file gives
    lit: bool = False
    side: int = 0  # the sign of the file's forward voltages, or 0 if it is not known

    def scale(self, volts: float, amperes: float) -> None:
        self.voltage, self.current = self.voltage * volts, self.current * amperes
        self.shape = self.shape.scaled(volts, amperes)


def iv_curves(job: Job) -> list[Curve]:
    """Return the light and dark curves of a table."""
    areas = without_copies(job)
    job.plan.roles["current"] = list(areas)
    sets = column_sets(job.plan, "current", "voltage")
    traces = job.cut(sets, ("current", "voltage"), "voltage")
    sweeps = [_start(trace) for trace in traces if _is_sweep(trace) or job.request.kind]
    if not sweeps:
        raise ambiguous(
            job.plan.table,
            f"The voltage in {sets[0]['voltage'].name} is not swept, so this is no I-V curve. It "
            "looks like a log at one point, which needs a time and a power. Set the columns "
            "option, as in time=1,voltage=2,current=3, or set the kind option to read a sweep.",
        )
    if unswept := sum(len(trace.rows) for trace in traces) - sum(len(s.voltage) for s in sweeps):
        _add_notes(
            Notes([f"{unswept} readings in which the voltage is not swept are left out."]), sweeps
        )
    _to_volts(job, sweeps)
    # Columns without titles are known only by a cell's shape.
    is_untitled = not (job.plan.table.titles.names or job.request.columns)
    is_proven = len(sweeps) == 1 and (is_untitled or sweeps[0].shape.fill_factor >= 0.4)
    if not (job.request.kind or is_proven):
        check_is_a_cell(job, [(each.trace, each.voltage, each.current) for each in sweeps])
    _reverse_return_sweeps(job, sweeps)
    _number_light_curves(sweeps, [sweep.shape.looks_lit for sweep in sweeps])
    for sweep in sweeps:
        sweep.in_file = file_area(job, sweep.trace, areas[sweep.trace.columns["current"]])
    _to_amperes(job, sweeps)
    for sweep in sweeps:
        sweep.lit = _is_lit(job, sweep)
        sweep.side = signs.polarity(sweep.voltage, sweep.current, sweep.shape, sweep.lit)
    _number_light_curves(sweeps, [sweep.lit for sweep in sweeps])
    usual_side = sum(sweep.side for sweep in sweeps)
    for sweep in sweeps:
        sweep.voltage, sweep.current = signs.oriented(
            sweep.voltage, sweep.current, sweep.side or usual_side, sweep.lit, sweep.trace.notes
        )
    return [_curve(job, sweep, way) for sweep, way in zip(sweeps, _directions(sweeps), strict=True)]


def _is_sweep(trace: Trace) -> bool:
    return is_swept(trace.raw("voltage"), trace.raw("current"), is_part=bool(trace.sweep))


def _start(trace: Trace) -> _Sweep:
    voltage, current = trace.readings("voltage"), trace.readings("current")
    if (signed := with_sign_restored(voltage, current)) is not None:
        trace.notes.assume("The file holds the current's magnitude, so its sign is restored.")
        current = signed
    return _Sweep(trace, voltage, current, shape_of(voltage, current))


def _by_column(sweeps: list[_Sweep], role: str) -> dict[Column, list[_Sweep]]:
    return grouped(sweeps, lambda sweep: sweep.trace.columns[role])


def _add_notes(notes: Notes, sweeps: list[_Sweep]) -> None:
    for sweep in sweeps:
        sweep.trace.notes.extend(notes)


def _to_volts(job: Job, sweeps: list[_Sweep]) -> None:
    for column, members in _by_column(sweeps, "voltage").items():
        notes, cells = Notes(), job.request.sample.cells_in_series
        shapes = [each.shape for each in members]
        unit = scales.voltage_unit(column, shapes, job.facts, notes, cells)
        _add_notes(notes, members)
        for sweep in members if unit.scale != 1 else ():
            sweep.scale(unit.scale, 1.0)


def _reverse_return_sweeps(job: Job, sweeps: list[_Sweep]) -> None:
    """Mend return sweeps that are listed in time order beside the outward sweep's voltages."""
    for members in _by_column(sweeps, "voltage").values():
        first = max(members, key=lambda sweep: _reach(sweep.shape))
        for sweep in members if len(members) > 1 else ():
            if sweep.trace.sweep or not np.array_equal(sweep.trace.rows, first.trace.rows):
                continue
            turned = shape_of(sweep.voltage[::-1], sweep.current)
            stated = [stated_volts(entry) for entry in job.facts.at("voc", sweep.trace.place)]
            as_is, as_turned = (
                any(agrees(shape.crossing or 0, v_oc, 0.02) for v_oc in stated if v_oc)
                for shape in (sweep.shape, turned)
            )
            message = "The currents run opposite to the voltage column and are turned round"
            if as_turned and not as_is:
                sweep.trace.notes.assume(f"{message}, which gives the file's own Voc.")
            elif not as_is and _only_fits_turned(first, sweep, turned):
                sweep.trace.notes.guess("order-guessed", f"{message}, to match the other curves.")
            else:
                continue
            sweep.voltage, sweep.shape = sweep.voltage[::-1], turned


def _reach(shape: Shape) -> float:
    return abs(shape.crossing or 0) * signs.is_working_cell(shape)


def _only_fits_turned(first: _Sweep, sweep: _Sweep, turned: Shape) -> bool:
    if not (signs.is_working_cell(first.shape) and signs.is_working_cell(turned)):
        return False
    v_oc = first.shape.crossing or 0.0
    is_alike = turned.side == first.shape.side and turned.at_zero * first.shape.at_zero > 0
    is_odd = sweep.shape.side != first.shape.side or not sweep.shape.looks_lit
    return is_alike and is_odd and agrees(turned.crossing or 0, v_oc, 0.3)


def _number_light_curves(sweeps: list[_Sweep], lit: list[bool]) -> None:
    count = sum(lit)
    for sweep, is_lit, number in zip(sweeps, lit, accumulate(map(int, lit)), strict=True):
        sweep.trace.place.lit_index = number - 1 if is_lit else None
        sweep.trace.place.lit_count = count


def _to_amperes(job: Job, sweeps: list[_Sweep]) -> None:
    inferred: dict[bool, Unit] = {}
    for is_density in (False, True):
        bare = [
            sweep
            for sweep in sweeps
            if (meaning := sweep.trace.columns["current"].meaning).density == is_density
            and not meaning.unit
        ]
        if bare:
            notes, columns = Notes(), list(_by_column(bare, "current"))
            lit = [sweep.shape for sweep in bare if sweep.shape.looks_lit]
            area = bare[0].in_file or job.request.sample.area_cm2
            inferred[is_density] = scales.unit_from_other_columns(
                job.plan.table, bare[0].trace, bare[0].voltage, notes
            ) or scales.current_unit(columns, lit, area, job.facts, notes)
            _add_notes(notes, bare)
    for sweep in sweeps:
        meaning = sweep.trace.columns["current"].meaning
        unit = meaning.unit or inferred[meaning.density]
        if not (sweep.in_file or job.request.sample.area_cm2) and sweep.shape.looks_lit:
            i_sc = sweep.shape.at_zero * unit.scale
            sweep.in_file = area_from_results(job, sweep.trace, i_sc, unit.per_area)
        sweep.size = size_of(job, sweep.trace, unit.per_area, sweep.in_file)
        sweep.scale(1.0, unit.scale * sweep.size.factor)


def _is_lit(job: Job, sweep: _Sweep) -> bool:
    if job.request.kind:
        return job.request.kind == LIGHT_IV.name
    area = 1.0 if sweep.size.per_area else sweep.size.area_cm2
    density = abs(sweep.shape.at_zero) / area if area else None
    # A header that serves several curves may speak only of some of them.
    is_dark_diode = not sweep.shape.is_clear and forward_side(sweep.voltage, sweep.current)
    is_own = sweep.trace.place.count == 1 and (job.is_alone or not is_dark_diode)
    modes = list(_modes(job)) if is_own else []
    name = " ".join([sweep.trace.label or sweep.trace.columns["current"].meaning.label, *modes])
    file = basename(job.request.file or "")  # noqa: PTH119 (quicker)
    hint = f"{job.plan.table.titles.heading} {file}" * is_own
    if job.facts.number("irradiance", sweep.trace.place) == 0:
        hint = "dark"
    return signs.is_lit(sweep.shape, density, name, hint, sweep.trace.notes)


def _modes(job: Job) -> Iterator[str]:
    """Yield what the header says of the light, as in "Mode: dark" and "Lamp: off"."""
    for key, value in job.facts.text.items():
        if len(value) < 20 and _LAMP_KEY.fullmatch(fold(key)):
            yield _STATES.get(fold(value), value)
        elif len(value) < 20 and _MODE_KEY.fullmatch(fold(key)):
            yield value


def _order(sweep: _Sweep) -> Direction | None:
    return direction_of(sweep.voltage[np.isfinite(sweep.voltage)])


def _directions(sweeps: list[_Sweep]) -> list[Direction | None]:
    """Return each sweep's direction. Rows tell it, unless several curves share their order."""
    orders = [_order(sweep) for sweep in sweeps]
    if len(set(orders)) > 1:
        return orders
    named = [direction_named(sweep.trace.label) for sweep in sweeps]
    is_shared = len(_by_column(sweeps, "voltage")) < len(_by_column(sweeps, "current"))
    return [name or (None if is_shared else o) for name, o in zip(named, orders, strict=True)]


def _curve(job: Job, sweep: _Sweep, direction: Direction | None) -> IVCurve:
    trace = sweep.trace
    if direction and _order(sweep) not in (direction, None):
        trace.notes.assume(f"The label makes this a {direction} sweep, against the order of rows.")
        trace.rows = trace.rows[::-1]
        sweep.voltage, sweep.current = sweep.voltage[::-1], sweep.current[::-1]
    if trace.sweep and direction and not direction_named(trace.label):
        trace.label = f"{trace.label} {direction}".strip()
    details = job.details(trace, is_lit=sweep.lit)
    area = 1.0 if sweep.size.per_area else sweep.in_file or sweep.size.area_cm2
    if sweep.lit:
        details = checked_details(job, trace, sweep.shape, details, sweep.in_file, area)
    at_limit = clipped(job, trace, sweep.current, area)
    light = conditions.light_of(job, trace, details["irradiance"]) if sweep.lit else None
    if light is not None:
        _check_steady_light(light, trace.notes)
    return IVCurve(
        time=conditions.time_of(job, trace),
        light=light,
        kind=(LIGHT_IV if sweep.lit else DARK_IV).name,
        voltage=sweep.voltage,
        current=sweep.current,
        direction=direction,
        area_cm2=sweep.size.area_cm2,
        per_area=sweep.size.per_area,
        **details,
        **job.common(trace, {} if at_limit is None else {"compliance": at_limit}),
    )


def _check_steady_light(light: FloatArray, notes: Notes) -> None:
    low, high = np.nanpercentile(light, [5, 95])
    if low < 0.95 * high:
        notes.warn(
            "light-changed",
            f"The light varies by {100 * (1 - low / high):.0f} % during the sweep, so the fill "
            "factor and the fit are less sure.",
        )
