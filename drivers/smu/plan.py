"""Choosing a source-meter's ranges and limits for a set-up, and flagging its readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.bus.scpi import OVERFLOW
from drivers.roles import AccuracyTable, Flags, SourceReading, SourceSetup
from drivers.smu.model import Model, Ranges

_AT_LIMIT = 0.999
# A four-wire source regulates what it senses, so it reads its own level unless it is limited.
_LEVEL_TOLERANCE, _LEVEL_SHARE = 0.02, 0.02  # V, and of the level
_NO_VOLTAGE = 2e-3


@dataclass(frozen=True)
class Plan:
    setup: SourceSetup
    sourced: Ranges
    limited: Ranges
    source_range: float
    limit: float  # the compliance, or the top of a fixed range if that is lower
    measure_range: float | None  # None ranges automatically
    protection: float | None  # the over-voltage protection

    @property
    def sources_voltage(self) -> bool:
        return self.setup.source == "voltage"

    @property
    def lowest_range(self) -> float:
        """Of the limited quantity. As a limit it fits the power limit on every source range."""
        return self.limited.nominal[0]

    @property
    def level_step(self) -> float:
        return 5e-5 * self.source_range


def plan_for(setup: SourceSetup, model: Model, least_limit_share: float) -> Plan:
    """Choose ranges and limits. A limit must be at least a given share of a fixed range."""
    sourced, limited = model.voltage, model.current
    wanted_range = setup.measure_range
    if setup.source == "current":
        sourced, limited, wanted_range = limited, sourced, setup.compliance
    fixed, limit = None, setup.compliance
    if wanted_range is not None:
        fixed = limited.holding(min(wanted_range, limit))
        if limit < least_limit_share * fixed and fixed > limited.nominal[0]:
            fixed = limited.nominal[limited.nominal.index(fixed) - 1]
        limit = min(limit, limited.top(fixed))
    volts = setup.largest_level if setup.source == "voltage" else setup.compliance
    source_range = sourced.holding(setup.largest_level)
    return Plan(setup, sourced, limited, source_range, limit, fixed, model.protection_for(volts))


def accuracy_table(plan: Plan) -> AccuracyTable:
    used = [each for each in plan.limited.nominal if each <= plan.limited.holding(plan.limit)]
    sourced = _accuracy_rows(plan.sourced, [plan.source_range])
    limited = _accuracy_rows(plan.limited, [plan.measure_range] if plan.measure_range else used)
    voltage, current = (sourced, limited) if plan.sources_voltage else (limited, sourced)
    return {"voltage": voltage, "current": current} if voltage and current else {}


def judged(
    plan: Plan, level: float, voltage: float, current: float, time: float, status: Flags
) -> SourceReading:
    """Return a reading with its ranges, and with the flags that its numbers call for."""
    voltage, current = (each if abs(each) < OVERFLOW else math.nan for each in (voltage, current))
    limited = current if plan.sources_voltage else voltage
    at_limit = "compliance" in status or abs(limited) >= _AT_LIMIT * plan.limit
    is_held = at_limit or "overvoltage" in status
    raised = {
        "overflow": math.isnan(voltage + current) and not status,
        "compliance": at_limit,
        "sense-open": plan.sources_voltage
        and plan.setup.four_wire
        and _senses_nothing(level, voltage, is_held),
    }
    flags = tuple(dict.fromkeys([*status, *(flag for flag in raised if raised[flag])]))
    measured_on = plan.measure_range
    if measured_on is None and not math.isnan(limited):
        # Automatic ranging goes down at a tenth of a range, so this is the higher possibility.
        measured_on = plan.limited.holding(limited * plan.limited.over_range)
        measured_on = min(measured_on, plan.limited.holding(plan.limit))
    if plan.sources_voltage:
        return SourceReading(voltage, current, time, flags, plan.source_range, measured_on)
    return SourceReading(voltage, current, time, flags, measured_on, plan.source_range)


def _senses_nothing(level: float, voltage: float, is_held: bool) -> bool:
    if abs(voltage) < _NO_VOLTAGE:
        return is_held or abs(level) > 3 * _NO_VOLTAGE
    return not is_held and abs(voltage - level) > _LEVEL_TOLERANCE + _LEVEL_SHARE * abs(level)


def can_stay_on(old: Plan, new: Plan) -> bool:
    """A change of wiring opens the relay, and one of source range overshoots by up to 250 mV."""

    def fixed_part(plan: Plan) -> tuple[object, ...]:
        voltage_limit = None if plan.sources_voltage else plan.limit
        wiring = plan.setup.four_wire
        return plan.setup.source, wiring, plan.source_range, plan.protection, voltage_limit

    return fixed_part(old) == fixed_part(new)


def _accuracy_rows(ranges: Ranges, used: Sequence[float]) -> tuple[tuple[float, float, float], ...]:
    if not all(each in ranges.accuracy for each in used):
        return ()
    rows = ((ranges.top(each), *ranges.accuracy[each]) for each in used)
    return tuple((top, round(per_cent / 100, 8), offset) for top, per_cent, offset in rows)
