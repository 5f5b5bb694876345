"""Groups for other makers' files, from tables as people write them."""

import openpyxl
import pytest

import ivlab

FILES = ["s1_px1.txt", "2024-05-01_S2_px1.txt", "s12_1.txt"]


def groups(rule, files=FILES, **options):
    curves = (ivlab.IVCurve(voltage=[0], current=[0], file=file) for file in files)
    results = [ivlab.Result(kind="light-iv", curve=curve) for curve in curves]
    return [result.curve.group for result in ivlab.assign_groups(results, rule, **options)]


@pytest.mark.parametrize(
    "text",
    [
        "sample,group\ns1,A\ns2,B\n1,C\n",
        "sep=;\nSample name;Group\ns1;A\ns2;B\n",
        "Batch 7, second week\n\nFilename\tgroup\ns1\tA\ns2\tB\n",
        'file, sample, group\ns1_px1.txt, , "A"\n, s2, B\ns12, ,\n',
    ],
)
def test_a_table_gives_groups_by_any_part_of_a_name(tmp_path, text):
    (tmp_path / "groups.csv").write_text(text)
    assert groups(tmp_path / "groups.csv") == ["A", "B", ""]


def test_the_table_may_be_on_any_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet()
    for row in (["sample", "group"], ["s12", "=A"], ["s1", 150]):
        sheet.append(row)
    sheet["B2"].data_type = "s"
    book.save(tmp_path / "groups.xlsx")
    assert groups(tmp_path / "groups.xlsx") == ["150", "", "=A"]


def test_a_table_may_list_the_substrates_that_a_rule_gives():
    assert groups({"7": "A"}, ["jv_7_1.txt", "jv_1_7.txt"], substrate="name:2") == ["A", ""]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("sample,group\ns1,A\nS1,B\n", "more than one group"), ("a,b\ns1,A\n", "needs a row")],
)
def test_a_wrong_table_is_refused(tmp_path, text, cause):
    (tmp_path / "groups.csv").write_text(text)
    with pytest.raises(ivlab.ReadError, match=cause):
        groups(tmp_path / "groups.csv")
