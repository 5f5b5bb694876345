from ivlab.bench.config.bench_file import BenchConfig, load_bench
from ivlab.bench.config.toml_file import load_document
from ivlab.folders import configs_folder
from ivlab.gui.views.bench.calibration_dialog import CalibrationDialog
from ivlab.gui.views.bench.editor import BenchEditor
from ivlab.gui.views.bench.finder import InstrumentFinder
from ivlab.gui.widgets.dialogs import Confirmation


def instrument_states(desk):
    return {row.cells[0]: row.cells[3] for row in desk.views.bench.instruments.rows}


def test_check_and_connect_show_each_instruments_state(desk):
    desk.click(desk.views.bench.check)
    desk.settle()
    assert list(instrument_states(desk).values()) == ["✓ answers"] * len(
        load_bench().instruments.fitted
    )
    desk.measure()
    states = instrument_states(desk)
    assert (states["Source-meter"], states["Light"]) == ("● connected", "● output on")
    rack = desk.rack
    desk.pick(desk.views.bench.cell, "perovskite")
    desk.settle()
    assert rack.live_sources() == []
    assert set(instrument_states(desk).values()) == {"○ not connected"}


def test_a_bench_is_described_without_toml_and_then_measures(desk, tmp_path):
    desk.views.bench.new()
    editor = desk.dialog(BenchEditor)
    address = editor.roles["smu"].forms[0].editors["resource"]
    desk.type(address, "24")
    desk.click(editor.confirm)
    assert "not a VISA address" in editor.problem.text()
    desk.type(address, "GPIB0::7::INSTR")
    desk.type(editor.limits.editors["max_current"], "80 mA")
    editor.rehearse.setChecked(True)
    desk.click(editor.confirm)
    desk.choose_file(tmp_path / "mine.toml")
    saved = load_document(tmp_path / "mine.toml", BenchConfig)
    assert (saved.instruments.smu.resource, saved.limits.max_current) == ("GPIB0::7::INSTR", 0.08)
    desk.measure()
    assert "leaves out terms" in desk.curve.summary.text()  # this bench states no calibration
    assert any("sun" in prompt for prompt in desk.prompts)
    assert desk.headers()[0]["Largest current (A)"] == "0.08"


def test_the_editor_keeps_every_built_in_bench_as_it_is(desk):
    for path in [configs_folder() / "simulated.toml", *configs_folder().glob("benches/*.toml")]:
        editor = BenchEditor(desk.window, desk.window.bench, path, print)
        assert editor.bench().model_dump() == load_document(path, BenchConfig).model_dump()
        editor.close()


def test_the_editor_tests_an_instrument_and_keeps_the_files_comments(launch, tmp_path):
    path = tmp_path / "mine.toml"
    lines = (
        "# Room 12",
        "[simulation]",
        "[limits]",
        "max_current = 0.05  # thin wires",
        "[instruments.smu]",
        'driver = "keithley2400"',
    )
    path.write_text("\n".join(lines), encoding="utf-8")
    desk = launch(bench=path)
    desk.click(desk.views.bench.edit)
    editor = desk.dialog(BenchEditor)
    desk.click(editor.roles["smu"].test)
    desk.settle()
    assert "MODEL 2400" in editor.roles["smu"].outcome.text()
    desk.type(editor.limits.editors["max_current"], "0,09")
    desk.click(editor.confirm)
    text = path.read_text(encoding="utf-8")
    assert ("# Room 12" in text, "# thin wires" in text) == (True, True)
    assert load_bench(path).limits.max_current == 0.09


def test_the_finder_asks_the_user_before_it_asks_a_doubtful_address(desk):
    desk.views.bench.new()
    editor = desk.dialog(BenchEditor)
    editor.rehearse.setChecked(True)  # the search is then of the simulated rack
    desk.type(editor.limits.editors["max_current"], "30 mA")
    desk.click(editor.finder)
    finder = desk.dialog(InstrumentFinder)
    desk.settle()
    number = [row.cells[0] for row in finder.table.rows].index("GPIB0::24::INSTR")
    finder.table.selectRow(number)
    desk.click(finder.ask)
    question = desk.dialog(Confirmation)
    desk.settle()
    assert finder.table.rows[number].cells[2].startswith("Not asked")
    desk.click(question.confirm)
    desk.settle()
    assert "MODEL 2401" in finder.table.rows[number].cells[2]
    desk.click(finder.confirm)
    bench = editor.bench()
    assert (bench.instruments.smu.resource, bench.limits.max_current) == ("GPIB0::24::INSTR", 0.03)


def test_the_light_is_calibrated_against_a_certified_cell(desk):
    desk.click(desk.views.bench.calibrate)
    dialog = desk.dialog(CalibrationDialog)
    desk.type(dialog.certificate.fields["i_sc"].editor, "70 mA")
    desk.type(dialog.certificate.fields["cell"].editor, "RC-7")
    desk.click(dialog.confirm)
    desk.settle()
    assert (desk.errors, "RC-7" in desk.window.bench.light_calibration) == ([], True)
    desk.measure(points=12)
    assert "RC-7" in " ".join(desk.headers()[-1].values())
