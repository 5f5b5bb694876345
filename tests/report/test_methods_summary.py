import numpy as np

import ivlab
from ivlab.report.methods_summary import methods_summary
from tests.extraction.eqe.absorbers import light_curve

HEADER = {
    "Mask": "Black steel",
    "Light source": "Xenon, class AAA",
    "Spectral mismatch": "1.02",
    "light_soak": "60.0 s",
    "pre_bias": "1.2 V",
    "pre_bias_time": "5.0 s",
}


def summary(curves, **options):
    return {row.item: row for row in methods_summary(ivlab.analyze_curves(curves, **options))}


def test_the_summary_says_what_the_runs_hold():
    plain = light_curve()
    facts = {"header": HEADER, "time": plain.voltage / 0.05, "direction": "forward"}
    sweeps = [light_curve(sample=f"s1 {pixel}", pixel=pixel, **facts) for pixel in "ab"]
    time = np.arange(301.0)
    facts = {"area_cm2": 0.1, "irradiance": 1000, "sample": "s1 a", "pixel": "a", "header": HEADER}
    track = ivlab.TimeCurve(time=time, voltage=1 + 0 * time, current=0.00204 + 0 * time, **facts)
    rows = summary([*sweeps, track])
    assert rows["Area"].text == "0.1 cm²"
    assert rows["Light source"].text == "Xenon, class AAA"
    assert rows["Spectral mismatch"].text.startswith("M = 1.0200, applied to the efficiency")
    assert rows["Scan rate achieved"].text == "50.0 mV/s"
    assert rows["Preconditioning"].text == "60.0 s of light soaking, 5.00 s at 1.2 V"
    assert rows["Stabilised output"].text.startswith("20.00")
    assert rows["Number of devices"].text == "2, on 1 substrate"
    assert rows["Temperature"][1:] == ("25.0 °C; not recorded for 1 of 3 curves", False)
    assert rows["Reference cell"][1:] == ("Not recorded", False)


def test_another_makers_file_takes_its_facts_from_the_options():
    rows = summary([light_curve()], mask="Steel")
    assert rows["Mask"][1:] == ("Steel", True)
    assert not rows["Stabilised output"].recorded


def test_curves_in_the_dark_need_no_summary():
    assert summary([light_curve(kind="dark-iv")]) == {}
