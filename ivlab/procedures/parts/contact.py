"""A quick look at the cell before a run: open, shorted, reversed, or wrongly lit."""

import math
from collections.abc import Callable

from drivers.roles import SourceReading
from ivlab.procedures.parts.recording import Recorder
from ivlab.procedures.routes.base import Route
from ivlab.procedures.routes.faults import contact_fault, sense_fault
from ivlab.procedures.routes.scanned import NO_VOLTAGE, VOLTMETER_REMEDY, ScannedRoute

_PROBE_VOLTAGE = 0.5
_GENTLE_CURRENT = 1e-5
_SHORT_OHMS = 2.0
_SHORT_OHM_CM2 = 20.0  # a short in a small pixel lies behind the resistance of its electrode
_LIT_VOLTAGE = 5e-3
_DAYLIGHT = 1e-3  # A/cm², about a fortieth of a sun on silicon
_WEAK_LIGHT = 1e-7  # A/cm²
_OPEN = "The cell seems open: no current flows. Check the probes and leads."
_SHORTED = "The cell seems shorted. Check that the probes do not touch each other or the stage."
_REVERSED = "The cell seems reversed. Swap its leads, so that its positive side goes to HI."
_DARK = "The cell gives no photocurrent. Switch the light on and open the shutter."


def check_contact(route: Route, recorder: Recorder, *, lit: bool) -> float:
    """Raise ContactError unless the cell is there and lit as the run needs. This uses two wires.

    Return the photocurrent: zero if none was seen, infinity if it is above the compliance.
    """
    recorder.say("Checking the contact")
    if route.drives and route.follows_levels:
        photocurrent = _check_by_probing(route, recorder, lit)
        has_voltmeter = lit and isinstance(route, ScannedRoute)
        if has_voltmeter and abs(route.open_circuit_voltage()) < NO_VOLTAGE:
            raise sense_fault("the cell gives current, but reads 0 V.", VOLTMETER_REMEDY)
        return photocurrent
    if route.name != "resistor":
        _check_by_voltage(route.open_circuit_voltage(), recorder, lit)
    return 0.0


def _check_by_voltage(voc: float, recorder: Recorder, lit: bool) -> None:
    if voc < -_LIT_VOLTAGE:
        raise contact_fault("reversed", _REVERSED)
    if lit and voc < _LIT_VOLTAGE:
        raise contact_fault(
            "no-photocurrent",
            "The cell gives no voltage: it is in the dark, open or shorted, or a sense lead is "
            "open. Check the light and the leads.",
        )
    if not lit and voc > _LIT_VOLTAGE:
        recorder.warn("light-leak", f"Light on the cell gives {voc:.3g} V. Cover it better.")


def _check_by_probing(route: Route, recorder: Recorder, lit: bool) -> float:
    limits = route.bench.limits
    # Until the polarity is known, either sign may be reverse bias.
    reverse = max(-_PROBE_VOLTAGE, limits.min_voltage, -limits.max_voltage)
    forward = -reverse or min(0.1, limits.max_voltage)
    span = [0.0, max(forward, min(limits.max_voltage, 2.0))]
    read = route.prober(span, route.compliance, two_wires=True)
    zero = read(0.0)
    if abs(zero.voltage) < _LIT_VOLTAGE or not zero.flags:
        near = read(forward / 10)
        slope = abs(near.current - zero.current) / max(abs(near.voltage - zero.voltage), 1e-9)
        # The meter's own voltage offset drives a current too, which is no photocurrent.
        if abs(zero.current) < 10 * route.current_floor + _LIT_VOLTAGE * slope:
            # A cell that should be lit has failed already, so only the name of its fault is open.
            behind_electrode = _SHORT_OHM_CM2 / (route.bench.sample.area_cm2 or 1.0) if lit else 0.0
            _check_unlit(route, read, forward, reverse, max(_SHORT_OHMS, behind_electrode))
            if lit:
                raise contact_fault("no-photocurrent", _DARK)
            return 0.0
    _check_lit(route, recorder, zero, lit)
    return math.inf if zero.flags else -zero.current


def _check_lit(route: Route, recorder: Recorder, zero: SourceReading, lit: bool) -> None:
    if zero.current > 0:
        raise contact_fault("reversed", _REVERSED)
    photocurrent, area = f"{-zero.current:.3g} A", route.bench.sample.area_cm2 or 1.0
    if lit and not zero.flags and -zero.current < _WEAK_LIGHT * area:
        recorder.warn("light-weak", f"The photocurrent is only {photocurrent}. Is the light on?")
    elif not lit and (zero.flags or -zero.current > _DAYLIGHT * area):
        raise contact_fault("lit", f"The cell is lit: it gives {photocurrent}. Cover it.")
    elif not lit:
        recorder.warn("light-leak", f"Stray light gives {photocurrent}. Cover the cell better.")


def _check_unlit(
    route: Route,
    read: Callable[[float], SourceReading],
    forward: float,
    reverse: float,
    short_ohms: float,
) -> None:
    plus, minus = read(forward), read(reverse)
    resistive = abs(plus.voltage - minus.voltage) < short_ohms * (plus.current - minus.current)
    if resistive and (not reverse or 0.8 * plus.current < -minus.current < 1.25 * plus.current):
        raise contact_fault("shorted", _SHORTED)
    if -minus.current > 5 * max(plus.current, route.current_floor):
        raise contact_fault("reversed", _REVERSED)
    if plus.current < route.current_floor:
        # A wide-gap cell or a module conducts only further up.
        top = route.clip(20.0)
        gentle = min(route.compliance, max(_GENTLE_CURRENT, 100 * route.current_floor))
        read = route.prober([forward, top], gentle, two_wires=True)
        steps = (min(forward * 1.5**step, top) for step in range(1, 14))
        if not any(read(level).current > 5 * route.current_floor for level in steps):
            raise contact_fault("open", _OPEN)
