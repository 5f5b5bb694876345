"""Guide the operator through calibrating the light against a certified cell."""

import math
import statistics
from datetime import datetime

from drivers.roles import SourceSetup
from ivlab.bench.clock import Stopped
from ivlab.bench.config.light_calibration import LightCalibration
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import BenchError, SettingError

_READINGS = 5
_SCATTER = 0.02
_NEAR_ENOUGH = 0.01  # of the level
_UNCHANGED = 0.003
_MOST_ADJUSTMENTS = 10
_LEAST_GAIN, _MOST_GAIN = 0.5, 2.0  # anything further off is a mistake, not a drift


def calibrate_light(bench: LimitedBench, i_sc: float, cell: str) -> LightCalibration:
    """Measure the light with the certified cell, and put the result to use."""
    hardware, calibration = bench.hardware, bench.hardware.calibration
    if not 1e-9 <= i_sc < bench.smu.max_current:
        raise SettingError(
            f"The certified current, {i_sc:g} A, must be above zero and below the "
            f"{bench.smu.max_current:g} A that this bench allows. Give it in amperes, or raise "
            "max_current in the bench's [limits]."
        )
    bench.begin_run(bench.plan_light(None))
    hardware.use_calibration(None)
    try:
        _mount(bench, cell)
        calibration = _measure(bench, i_sc, cell)
    except Stopped:
        raise BenchError("The calibration was stopped, and nothing has changed.") from None
    finally:
        hardware.use_calibration(calibration)  # after a failure, this is the earlier one
    bench.end_run(finished=True)
    bench.operator.alert("The calibration is done. Take the certified cell off.")
    return calibration


def _mount(bench: LimitedBench, cell: str) -> None:
    bench.select_pixel(None)
    bench.connect("smu")
    pixel = bench.config.default_pixel
    bench.operator.request(
        f"Put the certified cell{f' {cell}' if cell else ''} where the sample goes, at the same "
        f"height, and connect it to {f'the contacts of pixel {pixel}' if pixel else 'the leads'}. "
        "Keep it at the temperature on its certificate."
    )


def _measure(bench: LimitedBench, i_sc: float, cell: str) -> LightCalibration:
    light = bench.hardware.light
    level = light.usual_level
    bench.set_light(None)
    current = _short_circuit_current(bench, i_sc * level)
    # A lamp that ivlab sets is corrected by the result. Any other is the operator's to adjust.
    for _ in range(0 if bench.has("light") else _MOST_ADJUSTMENTS):
        if abs(change := level * i_sc / current - 1) <= _NEAR_ENOUGH:
            break
        bench.operator.request(
            f"The light is {current / i_sc:.3f} suns. Make it {abs(change):.1%} "
            f"{'brighter' if change > 0 else 'dimmer'}, or change nothing to keep this level."
        )
        before, current = current, _short_circuit_current(bench, i_sc * level)
        if abs(current / before - 1) < _UNCHANGED:
            break
    suns, reference_gain = current / i_sc, None
    if light.sensor.available:
        shown = light.sensor.checked_suns(math.nan)
        if math.isnan(shown):
            raise BenchError(f"{bench.notices[-1].message} Then calibrate again.")
        reference_gain = suns / shown
        _refuse_far_off(reference_gain, f"The reference shows {shown:.3g} suns, not {suns:.3g}")
    return LightCalibration(
        date=datetime.now().astimezone().isoformat(timespec="seconds"),
        cell=cell,
        certified_i_sc=i_sc,
        measured_i_sc=current,
        suns=suns,
        setting_gain=suns / level,
        reference_gain=reference_gain,
    )


def _short_circuit_current(bench: LimitedBench, expected: float) -> float:
    compliance = min(1.1 * _MOST_GAIN * expected, bench.smu.max_current_at(0.0))
    # On two wires, an open sense lead cannot harm the certified cell. Its Isc hardly changes.
    setup = SourceSetup(
        source="voltage",
        largest_level=0.0,
        compliance=compliance,
        measure_range=compliance,
        delay=0.1,
        four_wire=False,
    )
    bench.smu.switch_on(setup, 0.0)
    readings = [bench.smu.measure(0.0) for _ in range(_READINGS)]
    bench.switch_off()
    if any(reading.flags for reading in readings):
        raise BenchError(
            f"The certified cell gives more than {compliance:.3g} A. Check the current on its "
            "certificate, and the light."
        )
    currents = [-reading.current for reading in readings]
    mean = statistics.fmean(currents)
    if mean < -_LEAST_GAIN * expected:
        raise BenchError("The certified cell seems reversed. Swap its leads.")
    if max(currents) - min(currents) > _SCATTER * max(mean, expected):
        raise BenchError(
            "The certified cell's current is not steady. Check its leads and the lamp."
        )
    _refuse_far_off(mean / expected, f"The cell gives {mean:.3g} A, not {expected:.3g} A")
    return mean


def _refuse_far_off(gain: float, found: str) -> None:
    if not _LEAST_GAIN <= gain <= _MOST_GAIN:
        raise BenchError(
            f"{found}. That is too far off to be a calibration, so nothing has changed. Check the "
            "certified current, the leads, the shutter, and the scales in the bench file."
        )
