import pytest
from click.testing import CliRunner

import ivlab
from ivlab.cli.main import cli
from ivlab.files.runs.amendments import amendments_path


@pytest.fixture
def run(tmp_path):
    with ivlab.open_bench() as bench:
        sample = ivlab.Sample(name="s1", group="control", area_cm2=2)
        return bench.measure("light-iv", points=21, sample=sample, out=tmp_path).path


def result_of(path):
    (result,) = ivlab.analyze_files(path)
    return result


def test_a_correction_is_applied_shown_and_undone(run):
    stored, before = run.read_bytes(), result_of(run)
    ivlab.amend(run, area_cm2=1, sample="s2")
    ivlab.amend(run, group="=treated", exclude="scratched")
    after = result_of(run.parent)
    assert after.values["efficiency"].value == pytest.approx(2 * before.values["efficiency"].value)
    assert (after.curve.sample, after.curve.group, after.curve.excluded) == (
        "s2",
        "=treated",
        "scratched",
    )
    assert {"amended", "excluded"} <= {warning.code for warning in after.warnings}
    assert "area 1 cm² (was 2 cm²)" in CliRunner().invoke(cli, ["analyze", str(run)]).output
    assert ivlab.read(run, area_cm2=3)[0].area_cm2 == 3
    ivlab.amend(run, undo=True)
    assert (result_of(run).curve.group, result_of(run).curve.area_cm2) == ("control", 1)
    ivlab.amend(run, undo=True)
    assert result_of(run).to_json() == before.to_json()
    assert (run.read_bytes(), list(run.parent.iterdir())) == (stored, [run])


def test_the_command_corrects_nothing_if_one_file_is_wrong(run, tmp_path):
    wrong = CliRunner().invoke(cli, ["amend", str(run), str(tmp_path / "x.csv"), "--area", "1"])
    assert (wrong.exit_code, amendments_path(run).exists()) == (2, False)
    right = CliRunner().invoke(cli, ["amend", str(run), "--area", "0,9", "--exclude"])
    assert (right.exit_code, ivlab.read(run)[0].area_cm2) == (0, 0.9)
    CliRunner().invoke(cli, ["amend", str(run), "--include"])
    assert ivlab.read(run)[0].excluded is None


@pytest.mark.parametrize(
    "changes", [{}, {"undo": True}, {"area_cm2": -1}, {"group": 3}, {"exclude": 2}]
)
def test_a_wrong_correction_is_refused(run, changes):
    with pytest.raises(ivlab.SettingError):
        ivlab.amend(run, **changes)


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[" * 5000,
        '{"format": 9}',
        '{"format": 1, "amendments": [{"date": "", "changes": {"x": 1}}]}',
    ],
    ids=range(4),
)
def test_damaged_corrections_are_never_passed_over(run, text):
    amendments_path(run).write_text(text)
    with pytest.raises(ivlab.ReadError, match="amendments"):
        ivlab.read(run)
