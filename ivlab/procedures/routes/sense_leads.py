"""Prove a source-meter's sense leads before it sources a voltage on four wires.

With a sense lead off, the meter sees 0 V and drives the cell up to its compliance. A small
current cannot run away, so the cell's voltage is read at one small current on two wires and on
four. The two must agree.
"""

from dataclasses import replace

from drivers.roles import SourceReading, SourceSetup
from ivlab.bench.limited_bench import LimitedBench
from ivlab.procedures.routes.base import trusted
from ivlab.procedures.routes.faults import sense_fault

CLEAR_VOLTAGE = 0.01  # well above the offset of any meter
_NPLC = 0.1
_CHARGING_SECONDS = 0.02
_CURRENTS = (1e-4, 1e-3, 1e-2)  # for a dark cell; the larger ones for one that is badly shunted
_LEAST_CURRENT = 1e-7
_HIGHEST_VOLTAGE = 2.0
_ATTEMPTS = 4


def prove_sense_leads(bench: LimitedBench, *, lit: bool) -> None:
    """Raise ContactError unless four wires see the cell. The output is left on."""
    smu, top = bench.smu, min(bench.limits.max_voltage, bench.smu.max_voltage)
    setup = SourceSetup(
        source="current",
        largest_level=0.0,
        compliance=top,
        nplc=_NPLC,
        delay=_CHARGING_SECONDS,
        four_wire=False,
    )
    current, expected = 0.0, _read(bench, setup, 0.0).voltage if lit else 0.0
    if abs(expected) < CLEAR_VOLTAGE:
        level = min(top, _HIGHEST_VOLTAGE)
        for compliance in _CURRENTS:
            limit = min(compliance, smu.max_current)
            gentle = replace(setup, source="voltage", largest_level=level, compliance=limit)
            if not (reading := _read(bench, gentle, level)).voltage < 5 * CLEAR_VOLTAGE:
                break
        current = min(max(reading.current, _LEAST_CURRENT), limit)
        # The least current may need long to charge the cell, so any clear voltage will then do.
        expected = reading.voltage if reading.current > _LEAST_CURRENT else 2 * CLEAR_VOLTAGE
    if not abs(expected) >= CLEAR_VOLTAGE:
        return  # a short circuit has no voltage to compare
    for _ in range(_ATTEMPTS):
        seen = _read(bench, replace(setup, largest_level=current, four_wire=True), current).voltage
        if seen / expected > 0.5:
            return
    bench.switch_off()
    swapped = " The two sense leads may be swapped." * (seen / expected < -0.5)
    raise sense_fault(
        f"the cell shows its voltage on two wires, but {seen:.2g} V on four.{swapped}"
    )


def _read(bench: LimitedBench, setup: SourceSetup, level: float) -> SourceReading:
    bench.clock.check_stop()
    bench.smu.switch_on(setup, level)
    return trusted(lambda: bench.smu.measure(level), "the check of the sense leads")
