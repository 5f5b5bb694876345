import pytest
from click.testing import CliRunner

import ivlab
from ivlab.cli.main import cli
from ivlab.cli.terminal.result_text import one_line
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


def test_names_that_a_shell_expanded_include_the_corrections(run):
    ivlab.amend(run, area_cm2=1)
    names = [str(path) for path in run.parent.iterdir()]
    assert len(names) == 2
    assert [result.error for result in ivlab.analyze_files(names)] == [None]
    assert CliRunner().invoke(cli, ["amend", *names, "--undo"]).exit_code == 0
    assert ivlab.read(run)[0].area_cm2 == 2


def test_other_files_in_a_folder_do_not_stop_a_correction(run):
    run.with_name("notes.txt").write_text("annealed twice")
    done = CliRunner().invoke(cli, ["amend", str(run.parent), "--group", " treated "])
    assert 'group "treated"' in done.output
    assert ivlab.read(run)[0].group == "treated"


def test_one_damaged_file_of_corrections_leaves_every_run_alone(run):
    later = run.with_name("z.csv")
    later.write_bytes(run.read_bytes())
    amendments_path(later).write_text("{")
    done = CliRunner().invoke(cli, ["amend", str(run.parent), "--area", "1"])
    assert (done.exit_code, amendments_path(run).exists()) == (1, False)


def test_an_excluded_run_is_not_pooled(run):
    for name in ("y.csv", "z.csv"):
        run.with_name(name).write_bytes(run.read_bytes())
    ivlab.amend(run, exclude=True)
    excluded, pooled = ivlab.analyze_files(run.parent, pool=True)
    assert (excluded.points, pooled.points, pooled.curve.excluded) == (21, 42, None)


def test_a_brief_row_shows_that_the_run_was_corrected(run):
    assert "(corrected)" not in one_line(result_of(run))
    ivlab.amend(run, area_cm2=1)
    assert "(corrected)" in one_line(result_of(run))
