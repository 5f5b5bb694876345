import pytest

import ivlab
from tests.helpers.simulated_bench import codes, simulated, write_cell

FAULTS = {"OPEN": "open", "SHORT": "shorted", "REVERSED": "reversed"}
RUNS = [
    ("light-iv", {}),
    ("light-iv", {"route": "load"}),
    ("light-iv", {"route": "source"}),
    ("dark-iv", {}),
    ("dark-iv", {"route": "source"}),
    ("suns-voc", {}),
    ("mppt", {}),
    ("cv", {"zero": "never"}),
]


@pytest.mark.parametrize("fixture", FAULTS)
@pytest.mark.parametrize(("kind", "settings"), RUNS)
def test_a_bad_contact_is_named(tmp_path, fixture, kind, settings):
    bench, rack = simulated(limits={"max_current": 0.1, "max_voltage": 1.5})
    rack.hands.ask(f"FIXTURE {fixture}")
    with bench, pytest.raises(ivlab.BenchError, match=f"Contact check.*{FAULTS[fixture]}"):
        bench.measure(kind, out=tmp_path, **settings)
    assert not rack.live_sources()


def test_a_short_behind_the_electrode_of_a_small_pixel_is_named(tmp_path):
    small = {"area_cm2": 0.09, "photocurrent": 2e-3, "resistance_series": 33.0}
    bench, _ = simulated(cell=write_cell(tmp_path, **small, shorted_pixels=[2]))
    with bench:
        assert bench.measure("light-iv", pixel="a", points=11, out=tmp_path).status == "finished"
        with pytest.raises(ivlab.BenchError, match="seems shorted"):
            bench.measure("light-iv", pixel="b", out=tmp_path)


def careless_bench(suns):
    """A bench whose light stays as it is, whatever the operator was asked."""
    bench, rack = simulated("benches/keithley.toml")
    rack.hands.ask(f"SUNS {suns}")
    bench._hardware.operator.act = lambda command: None
    return bench


@pytest.mark.parametrize(
    ("kind", "suns", "words"), [("light-iv", 0, "no photocurrent"), ("dark-iv", 1, "is lit")]
)
def test_the_wrong_light_is_named_and_can_be_overruled(tmp_path, kind, suns, words):
    with careless_bench(suns) as bench:
        with pytest.raises(ivlab.BenchError, match=words):
            bench.measure(kind, out=tmp_path)
        run = bench.measure(kind, start=0, stop=0.6, contact_check=False, out=tmp_path)
    assert run.status == "finished"


def test_stray_light_is_a_warning(tmp_path):
    with careless_bench(1e-3) as bench:
        assert "light-leak" in codes(bench.measure("dark-iv", out=tmp_path))


@pytest.mark.parametrize("kind", ["light-iv", "dark-iv", "cv"])
@pytest.mark.parametrize(
    "cell",
    [
        {
            "saturation_current": 1e-21,
            "ideality": 1.0,
            "resistance_shunt": 1e12,
            "built_in_voltage": 1.4,
        },
        {"resistance_shunt": 20.0},
        {"photocurrent": 1e-6, "saturation_current": 1e-14, "area_cm2": 0.01},
        {"cells_in_series": 12, "resistance_shunt": 1e11, "area_cm2": 12.0},
    ],
    ids=["wide gap", "leaky", "faint", "module"],
)
def test_unusual_but_sound_cells_pass(tmp_path, kind, cell):
    bench, _ = simulated(cell=write_cell(tmp_path, **cell))
    with bench:
        assert bench.measure(kind, points=11, out=tmp_path).status == "finished"


def test_light_on_a_dark_sweep_by_generator_is_a_warning(tmp_path):
    bench, rack = simulated("benches/alamoud.toml")
    rack.hands.ask("SUNS 0.01")
    bench._hardware.light.set = lambda suns, stated: suns
    with bench:
        assert "light-leak" in codes(bench.measure("dark-iv", points=11, out=tmp_path))
