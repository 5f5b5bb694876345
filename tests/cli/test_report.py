import pytest
from click.testing import CliRunner

from ivlab.cli.main import cli
from tests.report.cells import Page


@pytest.fixture
def ivlab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(("names", "is_joint"), [("AA", True), ("AB", False)])
def test_runs_of_one_named_sample_are_analysed_together(ivlab, tmp_path, names, is_joint):
    for kind, name in zip(("light-iv", "dark-iv"), names, strict=True):
        ivlab("measure", kind, "--sample", name, "--points", 41, "--out", "runs")
    assert ivlab("report", "runs", "--out", "a.html").exit_code == 0
    page = Page(tmp_path / "a.html")
    assert ("Cross-check" in page.text) == is_joint
    assert "SIMULATED DATA" in page.text
    assert "KEITHLEY" in page.text


def test_a_report_and_figures_among_the_data_can_be_made_again(ivlab, tmp_path):
    ivlab("measure", "light-iv", "--points", 41, "--out", "runs")
    for _ in range(2):
        done = ivlab("report", "runs", "--out", "runs/a.html", "--figures", "runs", "--format=svg")
        assert done.exit_code == 0
    assert len(list(tmp_path.glob("runs/*.svg"))) == 3


def test_a_failure_is_listed_and_the_rest_go_on(ivlab, tmp_path):
    ivlab("measure", "light-iv", "--points", 41, "--out", "runs")
    (tmp_path / "runs" / "notes.txt").write_text("Only words.")
    done = ivlab("report", tmp_path / "runs", "--out", "a.html")
    page = Page(tmp_path / "a.html")
    assert done.exit_code == 1
    assert "notes.txt" in done.stderr
    assert "Failed notes.txt" in page.text
    assert "Efficiency" in page.text
    assert str(tmp_path) not in page.source


def test_with_nothing_readable_an_earlier_report_is_kept(ivlab, tmp_path):
    (tmp_path / "a.html").write_text("earlier")
    assert ivlab("report", "missing.csv", "--out", "a.html").exit_code == 1
    assert (tmp_path / "a.html").read_text() == "earlier"


@pytest.mark.parametrize(
    ("words", "remedy"), [(["--out", "data.csv"], ".html"), (["--format", "pdf"], "--figures")]
)
def test_wrong_usage_names_the_remedy(ivlab, words, remedy):
    done = ivlab("report", "a.csv", *words)
    assert done.exit_code == 2
    assert remedy in done.stderr


def test_a_real_cell_from_another_lab(ivlab, tmp_path, reference_data):
    files = reference_data / "lab-files" / "loana_silicon.*"
    assert ivlab("report", files, "--joint", "--out", "a.html").exit_code == 0
    text = Page(tmp_path / "a.html").text
    assert "Voc 703." in text
    assert "Loss budget" in text
