from functools import partial

import numpy as np
import pytest

import ivlab
from ivlab.models.detailed_balance import greatest_j_sc, limits
from tests.extraction.eqe.absorbers import absorber, codes, true_j_sc, true_radiative_voc

NM = np.arange(300.0, 901.0, 5.0)
FLOORS = {
    "none": lambda eqe, random: eqe,
    "offset": lambda eqe, random: eqe + 1e-4,
    "clipped": lambda eqe, random: np.maximum(eqe, 1e-3),
    "noise": lambda eqe, random: eqe + random.normal(0, 2e-3, len(eqe)),
    "magnitude": lambda eqe, random: np.abs(eqe + random.normal(0, 3e-4, len(eqe))),
}


def test_the_worked_example():
    result = ivlab.analyze_eqe(NM, absorber(NM))
    assert {name: each.value for name, each in result.values.items()} == {
        "j_sc_ma_cm2": pytest.approx(23.17, abs=0.01),
        "band_gap_ev": pytest.approx(1.550, abs=0.001),
        "urbach_energy_ev": pytest.approx(0.0121, abs=0.0002),
        "v_oc_radiative": pytest.approx(1.2704, abs=0.001),
    }
    assert not result.warnings


@pytest.mark.parametrize("floor", FLOORS)
@pytest.mark.parametrize(("gap", "tail"), [(1.55, 0.012), (1.15, 0.02), (1.75, 0.009)])
def test_any_grid_and_any_noise_floor(gap, tail, floor):
    random, eqe = np.random.default_rng(0), partial(absorber, gap=gap, tail=tail)
    j_sc, v_oc = true_j_sc(eqe), true_radiative_voc(eqe)
    uneven = 300 + np.cumsum(random.uniform(1, 11, 180))
    for nm in (np.arange(300, 1400.0), np.arange(1400.0, 299, -10), random.permutation(uneven)):
        values = ivlab.analyze_eqe(nm, FLOORS[floor](eqe(nm), random)).values
        assert values["j_sc_ma_cm2"].value == pytest.approx(j_sc, rel=0.005)
        assert values["band_gap_ev"].value == pytest.approx(gap, abs=0.005)
        assert values["v_oc_radiative"].value == pytest.approx(v_oc, abs=0.006)
        if "urbach_energy_ev" in values:
            assert values["urbach_energy_ev"].value == pytest.approx(tail, rel=0.1)


@pytest.mark.parametrize("start", range(300, 320, 4))
@pytest.mark.parametrize(("gap", "tail"), [(1.55, 0.012), (1.75, 0.009)])
def test_an_edge_between_coarse_steps_is_put_where_it_is(gap, tail, start):
    eqe, nm = partial(absorber, gap=gap, tail=tail), np.arange(start - 20, 1000.0, 20)
    values = ivlab.analyze_eqe(nm, eqe(nm)).values
    assert values["j_sc_ma_cm2"].value == pytest.approx(true_j_sc(eqe), rel=0.003)
    assert values["band_gap_ev"].value == pytest.approx(gap, abs=0.005)


def test_an_edge_with_no_reading_on_it_is_put_halfway_with_a_warning():
    nm = np.arange(300.0, 901.0, 10.0)
    result = ivlab.analyze_eqe(nm, 0.9 * (nm < 805))
    halfway = true_j_sc(lambda nm: 0.9 * (nm < 805))
    assert result.values["j_sc_ma_cm2"].value == pytest.approx(halfway, rel=0.001)
    assert "eqe-edge-coarse" in codes(result)


def test_per_cent_is_recognised_and_said():
    result = ivlab.analyze_eqe(NM, 100 * absorber(NM))
    assert result.values["j_sc_ma_cm2"].value == pytest.approx(23.17, abs=0.01)
    assert any("per cent" in line for line in result.assumptions)


def test_a_step_gives_the_detailed_balance_limit():
    nm = np.arange(280, 1300, 0.5)
    values = ivlab.analyze_eqe(nm, nm < 1239.84 / 1.34).values
    assert values["j_sc_ma_cm2"].value == pytest.approx(35.0, abs=0.1)
    assert values["v_oc_radiative"].value == pytest.approx(1.083, abs=0.002)


@pytest.mark.parametrize(
    ("gap", "j_sc", "v_oc", "efficiency"),
    [(0.7, 60.7, 0.490, 0.238), (1.12, 43.8, 0.878, 0.335), (2.0, 14.6, 1.701, 0.229)],
)
def test_the_limits_of_shockley_and_queisser(gap, j_sc, v_oc, efficiency):
    best = limits(gap)
    assert (best.j_sc_ma_cm2, best.v_oc, best.efficiency) == pytest.approx(
        (j_sc, v_oc, efficiency), rel=0.002
    )
    assert greatest_j_sc(v_oc) == pytest.approx(j_sc, rel=0.005)


@pytest.mark.parametrize(
    ("nm", "eqe", "code", "absent"),
    [
        (NM[NM < 780], absorber, "eqe-edge-not-reached", "j_sc_ma_cm2 band_gap_ev v_oc_radiative"),
        (NM[NM > 460], absorber, "eqe-range-short", "j_sc_ma_cm2"),
        (NM, lambda nm: absorber(nm) + 3e-3, "no-urbach-energy", "urbach_energy_ev"),
        (NM, partial(absorber, tail=0.035), "no-radiative-voc", "v_oc_radiative"),
        (NM[::10], partial(absorber, gap=1.6, tail=0.005), "eqe-edge-coarse", ""),
        (NM, lambda nm: 1.4 * absorber(nm), "eqe-implausible", ""),
    ],
)
def test_too_little_data_gets_a_reason(nm, eqe, code, absent):
    result = ivlab.analyze_eqe(nm, eqe(nm))
    assert code in codes(result)
    assert not set(absent.split()) & set(result.values)


@pytest.mark.parametrize(
    ("nm", "eqe", "words"),
    [
        (NM / 1000, absorber(NM), "multiply µm by 1000"),
        (NM, 0 * NM, "no response"),
        (NM, -absorber(NM), "no response"),
        (NM, np.random.default_rng(0).normal(0, 1e-3, len(NM)), "no response"),
        (NM[:3], absorber(NM[:3]), "at least 5"),
        (NM, absorber(NM)[1:], "differ in length"),
        (None, absorber(NM), "list of numbers"),
        (NM, "0.8", "list of numbers"),
        (NM, {1: 2}, "list of numbers"),
        ([10**6000] * 5, [1] * 5, "list of numbers"),
    ],
    ids=range(10),
)
def test_bad_input_is_refused(nm, eqe, words):
    with pytest.raises(ivlab.IvlabError, match=words):
        ivlab.analyze_eqe(nm, eqe)


@pytest.mark.parametrize(
    ("file", "j_sc", "gap"),
    [
        ("more-files/eqe_cdte.txt", 23.807, 1.495),  # both from its header
        ("more-files/eqe_two_stacked.txt", 25.578, None),  # from its header
        ("more-files/eqe_against_energy.dat", 20.206, None),
        ("more-files/eqe_tandem_subcells.csv", 13.108, None),
        ("awkward/eqe_percent.csv", 39.888, None),
    ],
)
def test_real_files(reference_data, file, j_sc, gap):
    result = ivlab.analyze_curves(ivlab.read(reference_data / file))[0]
    assert result.values["j_sc_ma_cm2"].value == pytest.approx(j_sc, rel=0.003)
    assert gap is None or result.values["band_gap_ev"].value == pytest.approx(gap, abs=0.01)
    assert "subcells" not in result.tables
    assert {warning.level for warning in set(result.warnings) - set(result.curve.warnings)} <= {
        "note"
    }


def test_a_real_tandem_is_limited_by_its_gallium_arsenide(reference_data):
    top, bottom = ivlab.analyze_curves(
        ivlab.read(reference_data / "more-files/eqe_tandem_subcells.csv")
    )
    assert bottom.values["band_gap_ev"].value == pytest.approx(1.424, abs=0.01)
    assert bottom.values["v_oc_radiative"].value == pytest.approx(1.14, abs=0.015)
    assert [row[-1] for row in bottom.tables["subcells"].rows] == [False, True]
    assert top.values["band_gap_ev"].value > 1.8


@pytest.mark.parametrize(
    ("nm", "eqe", "words"),
    [
        (NM[NM < 806], partial(absorber, gap=1.556), "both sides of its edge"),
        (np.linspace(800, 800.5, 6), lambda nm: 1.6 * (800.5 - nm), "too few wavelengths"),
        (NM, lambda nm: np.maximum(absorber(nm), 0.06), "a fifth of its top"),
        (np.arange(300.0, 1000, 60), lambda nm: 0.9 * (nm < 800) + 1e-9, "uncertain by"),
    ],
    ids=range(4),
)
def test_an_edge_that_gives_no_radiative_voc_says_why(nm, eqe, words):
    result = ivlab.analyze_eqe(nm, eqe(nm))
    assert "v_oc_radiative" not in result.values
    assert any(words in warning.message for warning in result.warnings)


def test_a_lamp_that_misses_the_cell_leaves_the_rest_of_the_result():
    spectra = {"reference_eqe": ([300, 1100], [1, 1]), "lamp_spectrum": ([400, 600], [1, 1])}
    result = ivlab.analyze_eqe(NM, absorber(NM), **spectra)
    assert codes(result) == {"no-mismatch"}
    assert "band_gap_ev" in result.values


def test_a_spike_at_the_longest_wavelength_does_not_move_the_gap():
    nm = np.arange(300, 1000, 10.0)
    result = ivlab.analyze_eqe(nm, np.where(nm == 990, 0.6, absorber(nm)))
    assert result.values["band_gap_ev"].value == pytest.approx(1.55, abs=0.002)
    assert "v_oc_radiative" not in result.values


def test_a_band_of_defects_that_rises_away_from_the_edge_gives_no_radiative_voc():
    nm = np.arange(300, 901, 10.0)
    result = ivlab.analyze_eqe(nm, np.where(nm < 800, 0.85, 0.1 + 5e-4 * (nm - 800)))
    assert "no-radiative-voc" in codes(result)


@pytest.mark.parametrize(
    ("nm", "eqe", "words"),
    [([NM, NM], [NM, NM], "Give one list"), (NM, np.full(len(NM), np.nan), "fewer than two")],
)
def test_what_is_not_one_spectrum_is_refused(nm, eqe, words):
    with pytest.raises(ivlab.IvlabError, match=words):
        ivlab.analyze_eqe(nm, eqe)


@pytest.mark.parametrize(("shortest", "said"), [(360, True), (300, False)])
def test_a_little_current_outside_the_wavelengths_is_mentioned(shortest, said):
    result = ivlab.analyze_eqe(NM[shortest <= NM], absorber(NM[shortest <= NM]))
    assert any("Jsc counts only" in text for text in result.assumptions) == said
