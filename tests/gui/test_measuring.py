import threading
from unittest.mock import patch

import numpy as np
import pytest
from pvlib.pvsystem import singlediode
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel

from ivlab.extraction.light import verdict
from ivlab.gui.frame.prompts import PromptDialog
from ivlab.gui.views.curve import chart_sets
from ivlab.gui.widgets.dialogs import Confirmation
from ivlab.procedures import catalogue
from ivlab.procedures.catalogue import MEASUREMENTS
from ivlab.procedures.hold import Hold
from ivlab.procedures.parts.settings import setting
from ivlab.running import open_bench as session
from tests.gui.desk import clipboard

TRUE = singlediode(0.07, 1e-10, 0.6, 2e4, 1.3 * 0.0256926)

# By kind: settings, a value that the cell's file fixes, and charts that must be on offer.
EXPECTED = {
    "light-iv": ({}, "ideality", 1.3, {"iv", "residuals"}),
    "dark-iv": ({}, "resistance_series", 0.6, {"dark", "conductance", "local_ideality"}),
    "multi-intensity": ({"suns": "0.4, 0.7, 1"}, "resistance_series", 0.6, {"isc_voc"}),
    "suns-voc": ({}, "ideality", 1.3, {"isc_voc"}),
    "cv": ({}, "doping_cm3", 2e16, {"cv", "mott_schottky", "doping_profile"}),
    "impedance": ({}, "lifetime", 3e-6, {"nyquist", "bode"}),
    "hold": ({}, "v_oc", TRUE["v_oc"], {"operating_point"}),
    "mppt": ({"duration": 10}, "p_mp", TRUE["p_mp"], {"power"}),
    "ageing": ({"duration": "4 min"}, "p_mp", TRUE["p_mp"], {"power"}),
}


def test_one_click_gives_a_saved_and_fitted_curve(desk):
    assert not desk.window.bench.connected
    assert desk.window.header.simulated.isVisible()
    desk.click(desk.sidebar.start)
    desk.settle()
    tiles = desk.curve.tiles.shown
    assert float(tiles["Voc"].split()[0]) == pytest.approx(1e3 * TRUE["v_oc"], rel=2e-3)
    assert float(tiles["Efficiency"].split()[0]) == pytest.approx(500 * TRUE["p_mp"], rel=2e-3)
    table = dict(row.cells for row in desk.curve.values.rows)
    assert float(table["Ideality"].split()[0]) == pytest.approx(1.3, rel=0.03)
    assert {"Measured", "Fit", "Power"} <= {t.label for t in desk.curve.area.shown[0].traces}
    assert [header["Status"] for header in desk.headers()] == ["finished"]
    assert (desk.curve.simulated.isVisible(), desk.curve.units.isVisible()) == (True, False)
    assert desk.rack.live_sources() == ["light"]
    assert desk.window.header.lamp.isVisible()
    assert "off" in desk.window.header.output.text()


def test_every_measurement_runs_from_its_form(desk):
    assert EXPECTED.keys() == MEASUREMENTS.keys()
    for kind, (settings, name, value, charts) in EXPECTED.items():
        desk.measure(kind, **settings)
        assert desk.errors == []
        assert desk.values[name] == pytest.approx(value, rel=0.05, abs=0), kind
        assert charts <= {chart.key for chart in desk.curve.area.charts}, kind
    assert [header["Measurement"] for header in desk.headers()] == list(EXPECTED)


def test_the_fit_shown_before_the_file_closes_is_the_runs_own(desk, monkeypatch):
    may_end, analyse = threading.Event(), session.analysed_run
    monkeypatch.setattr(session, "analysed_run", lambda *run: may_end.wait(60) and analyse(*run))
    desk.type(desk.sidebar.sample.details.fields["temperature_c"].editor, "40")
    desk.start()
    desk.until(lambda: any(row.cells[0] == "Ideality" for row in desk.curve.values.rows))
    early = [row.copied[:3] for row in desk.curve.values.rows]
    may_end.set()
    desk.settle()
    assert early == [row.copied[:3] for row in desk.curve.values.rows]


def test_nyquist_has_equal_aspect(desk):
    desk.measure("impedance")
    wide, high = desk.curve.area.main.view.viewPixelSize()
    assert desk.curve.area.main.chart.key == "nyquist"
    assert wide == pytest.approx(high, rel=0.01)


def test_readings_taken_by_hand_grow_the_curve_and_its_figures(desk):
    desk.start(route="resistor", points=20)
    for count in range(1, 16):
        prompt = desk.dialog(PromptDialog)
        if count == 2:
            desk.type(prompt.entry, "1m, 70 mA")
        desk.click(prompt.confirm)
    desk.until(lambda: desk.curve.tiles.shown.get("Fill factor", "–") != "–")
    assert desk.curve.result is None
    assert desk.curve.tiles.shown["Voc"].startswith(f"{1e3 * TRUE['v_oc']:.0f}"[:2])
    desk.click(desk.dialog(PromptDialog).end)
    desk.settle()
    curve = desk.curve.document.files[0][0]
    assert (curve.points, curve.voltage[1], curve.current[1]) == (15, 0.001, 0.07)
    assert desk.headers()[0]["Status"] == "finished"


def test_flagged_points_are_drawn_apart(desk):
    desk.measure(points=31, stop=0.9, compliance="80m")
    flagged = np.count_nonzero(~desk.curve.result.curve.good)
    crosses = [t for t in desk.curve.area.shown[0].traces if t.style == "flagged"]
    assert [len(trace.x) for trace in crosses] == [flagged]
    assert "Flagged" in desk.curve.area.main.legend.text()


def test_measuring_and_drawing_up_stay_off_the_gui_thread(desk, monkeypatch):
    threads = {}

    def spy(module, name):
        real = getattr(module, name)

        def noted(*arguments):
            threads[name] = threading.current_thread()
            return real(*arguments)

        monkeypatch.setattr(module, name, noted)

    spy(session, "analysed_run")
    spy(chart_sets, "result_charts")
    desk.measure()
    assert len(threads) == 2
    assert threading.main_thread() not in threads.values()


def test_bad_settings_are_refused_before_start(desk):
    for settings, words in (
        ({"points": "many"}, "Points cannot be"),
        ({"stop": "99"}, "limits"),
        ({"compliance": "1,000"}, "Write 1.000 or 1000"),
    ):
        desk.set("light-iv", **settings)
        desk.press(Qt.Key_F5)
        assert words in desk.sidebar.readiness.text()
        assert not desk.sidebar.start.isEnabled()
        assert desk.window.bench.worker.idle
        assert not desk.window.bench.connected


def test_the_samples_limits_and_words_reach_the_run(desk):
    name = "<b>=cell</b> & 7"
    desk.type(desk.sidebar.sample.name, name)
    desk.type(desk.sidebar.sample.details.fields["max_current"].editor, "20 mA")
    desk.measure("dark-iv", delay="5 ms")
    (header,) = desk.headers()
    assert (header["Sample"], header["delay"]) == (name, "0.005 s")
    assert np.abs(desk.curve.result.curve.current).max() <= 0.0201
    desk.start("cv")
    labels = [each for each in desk.window.findChildren(QLabel) if name in each.text()]
    assert labels
    assert all(each.textFormat() == Qt.PlainText for each in labels)


def test_copy_as_python_repeats_the_measurement(desk):
    desk.type(desk.sidebar.sample.name, 'it\'s "7"')
    desk.set("light-iv", points=31, suns="500m")
    desk.press(Qt.Key_C, Qt.ControlModifier | Qt.ShiftModifier)
    names = {}
    exec(clipboard(), names)
    (curve,) = names["run"].curves
    assert (curve.points, curve.sample, curve.area_cm2) == (31, 'it\'s "7"', 2.0)
    assert curve.irradiance == pytest.approx(500, rel=0.01)


def test_a_number_that_looks_like_kelvin_is_asked_about_once(desk):
    temperature = desk.sidebar.sample.details.fields["temperature_c"].editor
    desk.type(temperature, "298")
    desk.start(points=12)
    question = desk.dialog(Confirmation)
    assert "24.85 °C" in question.message.text()
    desk.click(question.cancel)
    assert not desk.window.bench.connected
    desk.start(points=12)
    desk.click(desk.dialog(Confirmation).confirm)
    desk.settle()
    for text in ("298", "298 K"):
        desk.type(temperature, text)
        desk.measure(points=12)
    found = [float(header["Temperature (degC)"]) for header in desk.headers()]
    assert found == pytest.approx([298, 298, 24.85])


def test_a_track_shows_its_efficiency_as_it_goes(desk):
    desk.start_endless()
    desk.until(
        lambda: desk.window.runner.live.count > 100 and "Efficiency" in desk.curve.tiles.shown
    )
    shown = float(desk.curve.tiles.shown["Efficiency"].split()[0])
    assert shown == pytest.approx(500 * TRUE["p_mp"], rel=0.03)


def test_cv_shows_its_capacitance_as_it_goes(desk, monkeypatch):
    may_end, analyse = threading.Event(), session.analysed_run
    monkeypatch.setattr(session, "analysed_run", lambda *run: may_end.wait(60) and analyse(*run))
    desk.start("cv", start=-0.05, stop=0, points=5)
    desk.settle(lambda: "Capacitance" in desk.curve.tiles.shown)
    may_end.set()
    # An abrupt junction at 0 V: C = A sqrt(q eps N / 2 Vbi).
    farads = 2e-4 * (1.602e-19 * 11.7 * 8.854e-12 * 2e22 / (2 * 0.85)) ** 0.5
    assert desk.curve.result is None
    number, unit = desk.curve.tiles.shown["Capacitance"].split()
    assert (float(number), unit) == (pytest.approx(1e9 * farads, rel=0.05), "nF")


def test_a_registered_measurement_gets_its_form(launch):
    class Soak(Hold):
        """Soak the cell."""

        kind, title = "soak", "Soak"
        cups: int = setting("Cups", int, 1, "How many.", minimum=1, maximum=9)

    with patch.dict(MEASUREMENTS):
        catalogue.register(Soak)
        desk = launch()
        desk.measure("soak", cups="3", duration="2 s")
    assert desk.errors == []
    assert [(h["Measurement"], h["cups"], h["Status"]) for h in desk.headers()] == [
        ("soak", "3", "finished")
    ]


def test_no_verdict_is_worked_out_on_the_gui_thread(desk, monkeypatch):
    threads, find_rivals = set(), verdict.find_rivals

    def noting_the_thread(*arguments, **options):
        threads.add(threading.current_thread())
        return find_rivals(*arguments, **options)

    monkeypatch.setattr(verdict, "find_rivals", noting_the_thread)
    desk.measure(points=300)
    assert threads
    assert threading.main_thread() not in threads
