"""`ivlab compare`, and tables that are wider than the terminal."""

import pytest
from click.testing import CliRunner

from ivlab.cli.main import cli
from ivlab.cli.terminal.layout import table_lines
from tests.files.reader.samples import LIGHT, V, table


@pytest.fixture
def folder(tmp_path):
    for group, factors in {"plain": (1, 1.1, 1.2), "coated": (1.3, 1.4, 1.5)}.items():
        for number, factor in enumerate(factors):
            text = "V (V),I (A)\n" + table(",", V, factor * LIGHT)
            (tmp_path / f"{group}_s{number}.txt").write_text(text)
    return tmp_path


def compare(*arguments):
    return CliRunner().invoke(cli, ["compare", *map(str, arguments), "--value", "i_sc"])


def test_means_and_differences_are_rounded_to_their_intervals(folder):
    # Isc is 8 mA times the factor. Student's t is 4.303 for one group and 2.776 for the pair.
    shown = compare(folder, "--group-by", "name:1").output
    assert "8.8 ± 2.0 mA" in shown
    assert "2.4 ± 1.8 mA" in shown
    assert "--group-by" not in shown


def test_files_without_groups_get_advice(folder):
    assert "--group-by" in compare(folder).output


def test_a_missing_file_is_named(tmp_path):
    assert "no such file" in compare(tmp_path / "lost.txt").output


def test_the_table_may_be_written_among_the_data_twice(folder):
    for _ in range(2):
        done = compare(folder, "--group-by", "name:1", "--table", folder / "groups.csv")
        assert (done.exit_code, "failed" in done.output) == (0, False)


def test_each_part_of_a_wide_table_tells_its_rows_apart():
    rows = [["a", "b", "x" * 25, "yes" * 5], ["a", "c", "x" * 25, "no"]]
    lines = list(table_lines(["Group", "Against", "Difference", "Sure"], rows, 45))
    assert lines[-1].split() == ["a", "c", "no"]
