import pytest

import ivlab
from tests.helpers.simulated_bench import simulated, value


def test_sources_are_off_whenever_leads_are_moved(tmp_path):
    seen = []

    def operator(prompt):
        seen.append((prompt.message, set(rack.live_sources()) - {"light"}))

    bench, rack = simulated(wiring={"changeover": "prompt"}, operator=operator)
    with bench:
        for kind, route in (("light-iv", "smu"), ("dark-iv", "smu"), ("light-iv", "load")):
            bench.measure(kind, route=route, points=5, out=tmp_path)
    assert [message.split("to the ")[1] for message, _ in seen] == [
        "source-meter.",
        "electronic load.",
    ]
    assert not any(live for _, live in seen)


def test_a_manual_light_is_asked_for_each_new_level(tmp_path):
    asked = []
    bench, _ = simulated("benches/keithley.toml", operator=asked.append)
    with bench:
        run = bench.measure("multi-intensity", suns=[0.5, 1], out=tmp_path)
        bench.measure("light-iv", out=tmp_path)
    assert [prompt.message for prompt in asked] == [
        "Set the light to 0.5 suns.",
        "Set the light to 1 sun.",
    ]
    assert [curve.irradiance for curve in run.curves] == [500, 1000]


def test_an_operator_can_decline(tmp_path):
    bench, rack = simulated("benches/keithley.toml", operator=lambda prompt: False)
    with bench:
        assert bench.measure("light-iv", out=tmp_path).status == "aborted"
    assert rack.stress.max_current < 1e-6


def test_typed_readings_with_a_slip(tmp_path):
    lines = iter(
        [
            "5.3, 0",
            "0 49.9u",
            "oops",
            "3.9 V; 34.8 µA",
            (2.0, 45e-6),
            "4.8, 17u",
            "",
        ]
    )
    prompts = []
    (tmp_path / "bench.toml").write_text("[limits]\nmax_voltage = 10\n")

    def operator(prompt):
        prompts.append(prompt)
        return next(lines) if prompt.expects == "reading" else None

    with ivlab.open_bench(tmp_path / "bench.toml", operator=operator) as bench:
        run = bench.measure("light-iv", out=tmp_path)
    assert run.curves[0].current.tolist() == [0, 49.9e-6, 34.8e-6, 45e-6, 17e-6]
    assert not (bench.simulated or run.curves[0].simulated)
    assert any("'oops' is not two numbers" in prompt.message for prompt in prompts)
    assert value(run, "v_oc") == pytest.approx(5.3, rel=5e-3)


def test_a_prompt_with_nobody_there_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    (tmp_path / "bench.toml").write_text("format = 1")
    with (
        ivlab.open_bench(tmp_path / "bench.toml") as bench,
        pytest.raises(ivlab.BenchError, match="Nobody"),
    ):
        bench.measure("light-iv", out=tmp_path)


@pytest.mark.parametrize("wiring", [{}, {"pixels": {}}], ids=["relays", "prompts"])
def test_pixels_are_changed_with_the_sources_off(tmp_path, wiring):
    bench, rack = simulated(wiring=wiring)
    with bench:
        runs = [bench.measure("light-iv", pixel=pixel, out=tmp_path) for pixel in "abc"]
    first, _, third = (value(run, "i_sc") for run in runs)
    assert third / first == pytest.approx(0.98, abs=1e-3)
    assert runs[2].curves[0].sample == "c"
    assert not rack.hot_switches


def test_routes_by_relay(tmp_path):
    wiring = {"changeover": "relays", "routes": {"smu": 0, "load": 1}}
    bench, rack = simulated(wiring=wiring, operator=pytest.fail)
    with bench:
        runs = [bench.measure("light-iv", route=route, out=tmp_path) for route in ("smu", "load")]
    assert [run.status for run in runs] == ["finished", "finished"]
    assert not rack.hot_switches


@pytest.mark.parametrize("typed", ["", "0,52", "1e999 1"])
def test_a_curve_with_no_typed_reading_ends_with_a_plain_message(tmp_path, typed):
    bench, _ = simulated("benches/shainidze.toml", operator=lambda prompt: typed)
    with bench:
        try:
            message = bench.measure("light-iv", out=tmp_path).results[0].error
        except ivlab.BenchError as error:
            message = str(error)
    assert ("is not two numbers" if typed else "no readings") in message
