from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.cells import TYPICAL
from tests.extraction.imperfect_cells import BLOCKED, imperfect, lagging
from tests.extraction.invented_cell import InventedCell, codes, value

CELL = InventedCell()


def weaker(share, **facts):
    curve = CELL.light(**facts)
    return replace(curve, current=share * curve.current)


def test_hysteresis_pairs_each_pixel_with_itself():
    curves = [
        weaker(1.0, label="f_rev", direction="reverse"),
        weaker(0.5, label="r_rev", direction="reverse"),
        weaker(0.9, label="f_for", direction="forward"),
        weaker(0.495, label="r_for", direction="forward"),
        weaker(0.7, label="alone", direction="forward"),
    ]
    *paired, alone = ivlab.analyze_curves(curves)
    indices = [value(result, "hysteresis_index") for result in paired]
    np.testing.assert_allclose(indices, (0.1, 0.01, 0.1, 0.01), rtol=1e-6)
    assert ["hysteresis" in codes(result) for result in paired] == [True, False, True, False]
    assert "hysteresis_index" not in alone.values


def test_the_order_of_the_points_tells_the_direction():
    rising = weaker(0.8)
    falling = replace(rising, voltage=rising.voltage[::-1], current=rising.current[::-1] / 0.8)
    assert value(ivlab.analyze_curves([falling, rising])[0], "hysteresis_index") == pytest.approx(
        0.2
    )


def swept_both_ways(rate, delay):
    return [lagging(direction, rate, delay) for direction in ("forward", "reverse")]


def test_a_capacitive_error_is_named_and_its_mean_is_the_steady_power():
    """Swept in 5 ms, this cell reads 2 % low one way and 3 % high the other."""
    for result in ivlab.analyze_curves(swept_both_ways(134.0, 1e-4)):
        assert "capacitive-error" in codes(result)
        assert "hysteresis" not in codes(result)
        assert result.verdict != "good"
        assert value(result, "scan_rate") == pytest.approx(134)
        assert value(result, "p_mp_steady") == pytest.approx(17.305e-3, rel=3e-3)


def test_the_same_gap_in_a_slow_sweep_is_hysteresis():
    slow = [replace(curve, time=1e3 * curve.time) for curve in swept_both_ways(134.0, 1e-4)]
    assert {"hysteresis", "capacitive-error"} & codes(ivlab.analyze_curves(slow)[0]) == {
        "hysteresis"
    }


def test_a_gap_that_does_not_follow_the_rate_is_no_capacitance():
    fast = swept_both_ways(134.0, 1e-4)
    for slower, expected in (
        (swept_both_ways(45.0, 1e-4), True),
        ([replace(curve, time=3 * curve.time) for curve in fast], False),
    ):
        assert ("capacitive-error" in codes(ivlab.analyze_curves(fast + slower)[0])) == expected


def test_a_sweep_that_turns_back_has_no_scan_rate():
    curve = CELL.light()
    both = {
        name: np.r_[getattr(curve, name), getattr(curve, name)[::-1]]
        for name in ("voltage", "current")
    }
    assert "scan_rate" not in ivlab.analyze(replace(curve, **both, time=np.arange(202.0))).values


def test_an_s_that_differs_between_the_directions_has_no_parameters():
    sweeps = [
        ivlab.IVCurve(voltage=voltage[::step], current=current[::step])
        for step, barrier in ((1, 100.0), (-1, 15.0))
        for voltage, current in [
            imperfect(BLOCKED | {"resistance_barrier": barrier}).sweep(stop=1.4, noise=3e-4)
        ]
    ]
    assert "resistance_barrier" in ivlab.analyze(sweeps[0], model="s-shape").values
    forward = ivlab.analyze_curves(sweeps, model="s-shape")[0]
    assert (forward.verdict, forward.parameters) == ("unfit", {})
    assert "resistance_barrier" not in forward.values


@pytest.mark.parametrize(("delay", "doubted"), [(1e-4, False), (1e-3, True)])
def test_a_long_delay_is_a_capacitance_only_in_silicon(delay, doubted):
    pair = [lagging(way, 0.0134 / delay, delay) for way in ("forward", "reverse")]
    (warning,) = (w for w in ivlab.analyze_curves(pair)[0].warnings if w.code == "capacitive-error")
    assert ("not of silicon" in warning.message) == doubted


def test_the_mean_of_very_fast_sweeps_is_less_sure_and_then_left_out():
    def pair(rate):
        sweeps = [lagging(way, rate, 1e-4) for way in ("forward", "reverse")]
        return ivlab.analyze_curves(sweeps)[0]

    steady, truth = pair(300.0).values["p_mp_steady"], imperfect(TYPICAL).figures["p_mp"]
    assert 1e-3 * truth < abs(steady.value - truth) < 2 * steady.stderr
    fastest = pair(450.0)
    assert "capacitive-error" in codes(fastest)
    assert "p_mp_steady" not in fastest.values
