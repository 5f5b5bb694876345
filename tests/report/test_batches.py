"""What a report counts and lists: pixels, corrected runs and excluded runs."""

import ivlab
from ivlab.files.exports.spice import write_spice
from ivlab.report.comparison import spreads
from ivlab.report.methods_summary import methods_summary
from ivlab.report.summary import headlines
from tests.report.cells import cv, light


def test_an_excluded_run_is_neither_the_headline_nor_in_the_methods():
    bad, good = map(ivlab.analyze, (light(excluded="scratched", area_cm2=3.0), light()))
    assert headlines([bad, good])[0].result is good
    assert headlines([bad])[0].result is bad
    assert methods_summary([bad, good])[0].text == "2 cm²"


def test_an_excluded_run_gives_no_capacitance_to_a_netlist(tmp_path):
    for excluded in (None, "scratched"):
        results = [ivlab.analyze(light()), ivlab.analyze(cv(excluded=excluded))]
        assert ("Cj" in write_spice(results, tmp_path / "a.lib").read_text()) == (not excluded)


def test_a_batch_names_its_cells_and_lists_the_corrections(tmp_path):
    curves = [
        light(sample="s1", group="plain", file="1.csv", header={"Corrected": "area 2 cm²"}),
        light(sample="s2", group="coated", file="2.csv"),
    ]
    page = ivlab.write_report(map(ivlab.analyze, curves), tmp_path / "a.html").read_text("utf-8")
    assert "<td>1.csv</td><td>area 2 cm²</td>" in page
    every_curve = page.partition('id="all"')[2].partition("</section>")[0]
    assert all(text in every_curve for text in (">s2</a>", ">coated</td>"))


def test_substrates_without_groups_count_each_pixel_once():
    curves = [
        light(sample=f"s{number} {pixel}", pixel=pixel, direction=direction)
        for number in (1, 2)
        for pixel in "abc"
        for direction in ("forward", "reverse")
    ]
    (spread,) = spreads([ivlab.analyze(curve) for curve in curves])
    assert spread.rows[0][:2] == ["Efficiency", "6"]
    assert spread.charts[0].x.categories == ("s1", "s2")
