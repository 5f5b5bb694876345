from dataclasses import replace
from xml.etree import ElementTree

import pytest

import ivlab
from ivlab.report.charts import charts_for_curve
from ivlab.report.figures import export_figures, save_chart
from tests.report import cells


@pytest.fixture
def chart():
    return charts_for_curve(cells.light(simulated=True))[0]


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_name_chooses_the_format(chart, tmp_path, name, start):
    assert save_chart(chart, tmp_path / name).read_bytes().startswith(start)


def test_another_format_is_refused(chart, tmp_path):
    with pytest.raises(ivlab.SettingError, match="png, svg or pdf"):
        save_chart(chart, tmp_path / "a.csv")


def test_users_text_stays_text_and_simulated_data_is_marked(chart, tmp_path):
    label = r"_$\nonsense{$ <b> 電池"
    traces = (replace(chart.traces[0], label=label + "\x00"), *chart.traces[1:])
    path = save_chart(replace(chart, traces=traces), tmp_path / "a.svg")
    words = "".join(ElementTree.parse(path).getroot().itertext())
    assert label in words
    assert "SIMULATED" in words


@pytest.mark.parametrize("make", [cells.light, cells.dark, cells.spectrum])
@pytest.mark.parametrize("count", [0, 1])
def test_a_curve_that_has_only_begun_can_be_saved(tmp_path, make, count):
    whole = make()
    columns = {name: c[:count] for name, c in vars(whole).items() if hasattr(c, "shape")}
    for chart in charts_for_curve(replace(whole, **columns)):
        assert chart.title in save_chart(chart, tmp_path / "a.svg").read_text(encoding="utf-8")


def test_each_figure_gets_its_own_file_inside_the_folder(tmp_path):
    twins = [ivlab.analyze(cells.light(label="../../x:y", file="a.csv")) for _ in range(2)]
    paths = export_figures(twins, tmp_path / "figures", format="svg")
    assert len(paths) == 5  # an overlay, and a fit and residuals for each
    assert sorted(paths) == sorted((tmp_path / "figures").iterdir())


def test_a_long_legend_makes_the_figure_taller_and_leaves_the_plot_its_height(tmp_path, chart):
    def height(count):
        names = (f"substrate {n:02} pixel a, reverse" for n in range(count))
        traces = tuple(replace(chart.traces[0], label=name) for name in names)
        path = save_chart(replace(chart, traces=traces), tmp_path / "a.svg", width="single")
        return float(ElementTree.parse(path).getroot().get("height").removesuffix("pt"))

    assert height(3) == height(1)
    assert height(12) > height(3) + 9 * 7  # nine more rows of 7 point type
