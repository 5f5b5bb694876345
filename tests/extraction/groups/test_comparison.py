from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ivlab
from ivlab.report.charts import charts_for
from tests.extraction.invented_cell import InventedCell, codes, rows

CURVE = InventedCell().light()
SUBSTRATES = [(18.1, 18.3, 18.2, 18.4), (19.0, 19.2, 18.9, 19.1), (17.5, 17.7, 17.6, 17.4)]


def pixel(group, substrate, name, percent, v_oc=0.65, fill_factor=0.75, **facts):
    figures = {"efficiency": percent / 100, "v_oc": v_oc, "fill_factor": fill_factor, "i_sc": 0.03}
    facts = {"sample": f"{substrate} {name}", "pixel": str(name), "direction": "reverse", **facts}
    values = {key: ivlab.Estimate(number) for key, number in figures.items()}
    return ivlab.Result(kind="light-iv", values=values, curve=replace(CURVE, group=group, **facts))


def group(name, substrates, shift=0.0):
    return [
        pixel(name, f"{name}{number}", place, percent + shift)
        for number, substrate in enumerate(substrates)
        for place, percent in enumerate(substrate)
    ]


def table(results, name="groups", **options):
    return rows(ivlab.compare_groups(results, **options).tables[name])


def test_the_interval_is_over_substrates_not_pixels():
    result = ivlab.compare_groups(group("a", SUBSTRATES))
    (row,) = rows(result.tables["groups"])
    assert [row[key] for key in ("substrates", "pixels", "working", "yield")] == [3, 12, 12, 1]
    expected = {"mean": 0.1828, "interval": 0.0186, "median": 0.1825, "best": 0.192}
    assert {key: row[key] for key in expected} == pytest.approx(expected, abs=5e-5)
    assert not result.warnings


@pytest.mark.parametrize(
    ("shift", "words"), [(1.0, "could be chance"), (4.0, "is more than the scatter")]
)
def test_groups_are_compared_by_welchs_test(shift, words):
    result = ivlab.compare_groups(group("a", SUBSTRATES) + group("b", SUBSTRATES[:2], shift))
    means = np.mean(SUBSTRATES, axis=1)
    expected = stats.ttest_ind(means[:2] + shift, means, equal_var=False)
    (row,) = rows(result.tables["differences"])
    assert (row["group"], row["p_value"]) == ("b", pytest.approx(expected.pvalue))
    assert 100 * (row["difference"] + row["interval"]) == pytest.approx(
        expected.confidence_interval().high
    )
    assert words in result.findings[0]


def test_many_pairs_are_tested_more_strictly():
    results = [r for n, name in enumerate("abc") for r in group(name, SUBSTRATES, 2.0 * n)]
    smallest = min(table(results, "differences"), key=lambda row: row["p_value"])
    assert smallest["p_adjusted"] == pytest.approx(3 * smallest["p_value"])


def test_pixels_that_do_not_work_lower_the_yield_and_not_the_median():
    broken = [
        pixel("a", "a0", "x", 1, fill_factor=0.25),
        pixel("a", "a0", "y", 5, v_oc=0.2),
        replace(pixel("a", "a3", "z", 0), values={}, error="No current."),
    ]
    poor = pixel("a", "a0", "w", 2)
    results = [*group("a", SUBSTRATES), *broken, poor]
    (row,) = table(results)
    assert [row[key] for key in ("substrates", "pixels", "working")] == [4, 16, 13]
    assert row["median"] == pytest.approx(0.182)
    assert [row["state"] for row in table(results, "pixels")[12:]] == [
        "shorted",
        "low Voc",
        "dead",
        "working",
    ]
    assert len(table(results, "exclusions")) == 3


def test_a_pixel_counts_once_and_what_is_left_out_is_listed():
    late, early = ({"Measurement": "light-iv", "Started": day} for day in ("2026-02", "2026-01"))
    results = [
        pixel("a", "s", 1, 18, header=late),
        pixel("a", "s", 1, 15, header=late, direction="forward"),
        pixel("a", "s", 1, 25, header=early),
        pixel("a", "s", 1, 25, header={"Measurement": "mppt", "Started": "2026-03"}),
        pixel("a", "s", 2, 25, excluded="scratched"),
        pixel("a", "s", 3, 25, irradiance=100.0),
        replace(pixel("a", "s", 4, 25), warnings=(ivlab.Notice("run-incomplete", ""),)),
        ivlab.Result(kind="unknown", file="x.txt", error="x.txt: No table."),
    ]
    result = ivlab.compare_groups(results)
    (row,) = rows(result.tables["groups"])
    assert [row[key] for key in ("pixels", "best", "median_forward", "interval")] == [
        1,
        0.18,
        0.15,
        None,
    ]
    assert len(result.tables["exclusions"].rows) == 6
    assert codes(result) == {"one-substrate", "directions-differ"}
    assert table(results, direction="forward")[0]["best"] == 0.15
    assert [chart.key for chart in charts_for(result)] == ["groups", "means", "directions", "yield"]


def test_implausible_pixels_are_named():
    doubted = replace(
        pixel("a", "a0", 9, 180), warnings=(ivlab.Notice("efficiency-implausible", ""),)
    )
    assert codes(ivlab.compare_groups([*group("a", SUBSTRATES), doubted])) == {"pixels-doubtful"}


def test_what_cannot_be_compared_gets_a_reason():
    with pytest.raises(ivlab.AnalysisError, match="no light curve"):
        ivlab.compare_groups([])
    with pytest.raises(ivlab.AnalysisError, match="v_oc"):
        ivlab.compare_groups(group("a", SUBSTRATES), value="voc")


@pytest.fixture
def files(tmp_path):
    for recipe, scale in (("old", 1.0), ("new", 1.1)):
        (tmp_path / recipe).mkdir()
        for number in range(6):
            columns = np.c_[CURVE.voltage, CURVE.current * (scale + 0.002 * number)]
            path = tmp_path / recipe / f"s{number // 2}_{recipe}_px{number % 2}.csv"
            np.savetxt(path, columns, delimiter=",", header="Voltage (V),Current (A)", comments="")
    return list(ivlab.analyze_files(tmp_path, area_cm2=1, irradiance=1000))


@pytest.mark.parametrize("rule", ["folder", "name:2", "name:-2", "table"])
def test_other_makers_files_are_grouped(files, tmp_path, rule):
    if rule == "table":
        rule = tmp_path / "groups.csv"
        lines = [f"s{n}_{recipe};{recipe}" for recipe in ("old", "new") for n in range(3)]
        rule.write_text("\n".join(["Sample;Group", *lines]), encoding="utf-8-sig")
    found = table(ivlab.assign_groups(files, rule))
    assert [(r["group"], r["substrates"], r["pixels"]) for r in found] == [
        ("new", 3, 6),
        ("old", 3, 6),
    ]


def test_a_rule_that_fits_nothing_is_refused(files):
    for rule in ("name:9", "folders", {"other": "a"}, 3):
        with pytest.raises(ivlab.SettingError):
            ivlab.assign_groups(files, rule)


def test_groups_without_scatter_or_without_a_second_substrate_are_not_tested():
    same = group("a", [(18,), (18,)]) + group("b", [(19,), (19,)]) + group("c", [(20,)])
    result = ivlab.compare_groups(same)
    assert {row["significant"] for row in rows(result.tables["differences"])} == {None}
    assert "cannot be tested" in result.findings[0]


def test_a_short_that_the_contact_check_found_and_a_missing_value_are_listed():
    ended = (ivlab.Notice("run-incomplete", ""), ivlab.Notice("pixel-shorted", ""))
    shorted = replace(pixel("a", "s", 1, 0), values={}, error="Shorted.", warnings=ended)
    no_area = replace(pixel("a", "s", 2, 0), values={"i_sc": ivlab.Estimate(0.03)})
    reasons = [
        row["reason"] for row in table([shorted, no_area, pixel("a", "s", 3, 18)], "exclusions")
    ]
    assert ["shorted" in reasons[0], "has no efficiency" in reasons[1]] == [True, True]


def test_files_of_one_name_in_two_folders_are_two_substrates():
    results = [pixel("a", "", "", 18, sample="", file=f"{day}/cell.txt") for day in ("mon", "tue")]
    assert [row["substrate"] for row in table(results, "pixels")] == ["mon/cell", "tue/cell"]


def test_three_groups_are_listed_with_commas():
    groups = [
        each for shift, name in enumerate("abcd") for each in group(name, SUBSTRATES, shift / 10)
    ]
    assert 'over "c", "b" and "a"' in ivlab.compare_groups(groups).findings[0]


def test_a_dead_pixel_that_was_read_as_a_dark_curve_lowers_the_yield():
    def yield_with(file, current, **facts):
        curves = [replace(CURVE, file=f"s1_px{number}.txt") for number in (1, 2, 3)]
        curves.append(replace(CURVE, kind="dark-iv", file=file, current=current, **facts))
        result = ivlab.compare_groups(ivlab.analyze_curves(curves))
        share = rows(result.tables["groups"])[0]["yield"]
        assert any("counts as dead" in text for text in result.assumptions) == (share < 1)
        return share, len(result.tables["exclusions"].rows)

    noise = np.random.default_rng(0).normal(0, 1e-9, CURVE.points)
    assert yield_with("s1_px4.txt", noise) == yield_with("s2_px1.txt", CURVE.voltage) == (0.75, 1)
    assert yield_with("s1_px4.txt", CURVE.current[0] - CURVE.current) == (1, 1)
    assert yield_with("s1_px4_dark.txt", noise) == yield_with("s1_px1.txt", noise) == (1, 0)
    assert yield_with("s1_px4.txt", noise, header={"Measurement": "dark-iv"}) == (1, 0)
    assert yield_with("s1_px4.txt", noise, group="only dark") == (1, 0)
