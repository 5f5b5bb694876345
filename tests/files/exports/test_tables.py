import pandas
import pytest

import ivlab
from ivlab.files.exports.tables import write_curves, write_table
from ivlab.results import Table
from tests.extraction.invented_cell import InventedCell
from tests.report.cells import light

CELL = InventedCell(noise=1e-4)


@pytest.mark.parametrize(
    ("suffix", "read"), [("csv", pandas.read_csv), ("xlsx", pandas.read_excel)]
)
def test_curves_and_tables_keep_their_numbers_and_their_text(tmp_path, suffix, read):
    light, spectrum = CELL.light(sample="=1+1"), CELL.spectrum(0.5)
    frame = read(write_curves([light, spectrum], tmp_path / f"curves.{suffix}"), header=[0, 1])
    assert frame.columns[0][0].lstrip("'") == "=1+1 light-iv"
    frame = frame.droplevel(0, axis=1)
    assert frame["Current (A)"].to_numpy() == pytest.approx(light.current, rel=1e-12, abs=0)
    assert frame["Im Z (ohm)"].dropna().to_numpy() == pytest.approx(spectrum.impedance.imag)
    table = Table("", ("group", "best"), ("", "V"), (("a", 0.5), ("b", float("nan"))))
    assert read(write_table(table, tmp_path / f"t.{suffix}"))["best (V)"].isna().tolist() == [
        False,
        True,
    ]


def test_a_data_frame_has_a_row_a_result():
    light = CELL.light(sample="s1 a", pixel="a", group="control", direction="reverse")
    results = [
        ivlab.analyze(light),
        ivlab.analyze(CELL.dark()),
        ivlab.Result(kind="unknown", error="x"),
    ]
    frame = ivlab.to_dataframe(iter(results))
    assert frame.iloc[0, 1:8].tolist() == ["s1", "control", "a", "light-iv", "", "reverse", "good"]
    assert frame["v_oc"].isna().tolist() == [False, True, True]
    assert frame.loc[0, "ideality_stderr"] == results[0].values["ideality"].stderr
    assert "verdict" in ivlab.to_dataframe([]).columns


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("count", [1, 2])
def test_an_exported_curve_reads_back_as_simulated_if_it_was(tmp_path, simulated, count):
    curves = [light(sample=f"s{n}", simulated=simulated) for n in range(count)]
    path = write_curves(curves, tmp_path / "curves.csv")
    assert [curve.simulated for curve in ivlab.read(path)] == [simulated] * count
