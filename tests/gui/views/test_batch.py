import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication

from ivlab.gui.views.batch.pasting import pasted_rows
from ivlab.gui.widgets.dialogs import Confirmation
from ivlab.gui.widgets.step_dialog import StepDialog


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("s1\tA\t0,09\r\n\r\ns2\tB\t0,09\r\n", [["s1", "A", "0,09"], ["s2", "B", "0,09"]]),
        ("Area (mm²)\tSample ID\tAnneal\n9\ts1\t100 C", [["s1", "", "9 mm²", "100 C"]]),
        ("Name;Sample group;Cell area / cm2\ns1;A;1,5", [["s1", "A", "1,5", ""]]),
        ("name,group,area\ns1,A,1.5", [["s1", "A", "1.5", ""]]),
        ("name,group,area\ns1,A,1,5", [["name,group,area"], ["s1,A,1,5"]]),
        (
            "Sample 1\tgroup A\nSample 2\tgroup B",
            [["Sample 1", "group A"], ["Sample 2", "group B"]],
        ),
        ("Sample A\tx\nSample B\ty", [["Sample A", "x"], ["Sample B", "y"]]),
        ('s1\tA\t1\t"two\nlines"', [["s1", "A", "1", "two lines"]]),
    ],
)
def test_pasted_cells_keep_their_meaning(text, rows):
    assert pasted_rows(text)[0] == rows


def test_the_list_is_typed_filled_down_and_checked(desk):
    batch = desk.views.batch
    table = batch.samples
    desk.paste_samples("s1\ns2\ns1")
    assert (
        "Row 3: s1 is in the list twice" in batch.readiness.text(),
        batch.start.isEnabled(),
    ) == (True, False)
    table.setCurrentCell(2, 0)
    desk.bot.keyClick(table, Qt.Key_F2)
    desk.type(table.indexWidget(table.currentIndex()), "s3", enter=True)
    desk.until(batch.start.isEnabled)
    assert "18 measurements on 3 substrates" in batch.readiness.text()
    table.clearSelection()
    table.selectColumn(2)
    QApplication.clipboard().setText("1,000")
    desk.bot.keyClick(table, Qt.Key_V, Qt.ControlModifier)
    assert "Row 1" in batch.readiness.text()
    assert "ambiguous" in batch.readiness.text()
    assert len(table.texts()) == 3


def test_start_takes_an_area_that_is_still_being_typed(desk):
    table = desk.views.batch.samples
    desk.paste_samples("s1\tA\t0.09")
    table.setCurrentCell(0, 2)
    desk.bot.keyClick(table, Qt.Key_F2)
    desk.type(table.indexWidget(table.currentIndex()), "0.16")
    desk.click(desk.views.batch.start)
    assert desk.window.runner.awaited.sample.area_cm2 == 0.16


def test_an_area_unlike_the_others_is_asked_about(desk):
    desk.paste_samples("s1\tA\t0.09\ns2\tA\t9\ns3\tA\t0.1")
    desk.click(desk.views.batch.start)
    assert desk.dialog(Confirmation).message.text().startswith("s2 has an area of 9 cm²")
    assert not desk.window.runner.running_queue


def test_the_forms_limits_hold_for_the_whole_batch(desk):
    batch = desk.views.batch
    desk.type(desk.sidebar.sample.details.fields["max_voltage"].editor, "0.7")
    desk.paste_samples("s1")
    desk.menu(batch.protocol.add, "Dark I-V")
    dialog = desk.dialog(StepDialog)
    desk.type(dialog.settings.fields["stop"].editor, "0.8")
    desk.click(dialog.confirm)
    assert ("0.7" in batch.readiness.text(), batch.start.isEnabled()) == (True, False)


def test_a_batch_does_not_start_other_steps_that_wait_in_the_queue(desk):
    desk.enqueue("cv")
    desk.paste_samples("s1")
    assert "other steps" in desk.views.batch.readiness.text()
    assert not desk.views.batch.start.isEnabled()


def test_ctrl_v_pastes_as_soon_as_the_view_is_shown(desk):
    desk.show(desk.views.batch)
    QApplication.clipboard().setText("s1\tA")
    desk.bot.keyClick(desk.window.focusWidget(), Qt.Key_V, Qt.ControlModifier)
    assert desk.views.batch.samples.texts() == [["s1", "A", "", ""]]


def test_a_protocol_keeps_the_loop_and_the_analysis_of_its_recipe(desk, launch, tmp_path):
    lines = ['pixels = ["a"]', "loop.suns = [0.5, 1]", 'analysis.model = "two-diode"']
    lines += ["[[steps]]", 'measure = "light-iv"', "points = 21"]
    (tmp_path / "recipe.toml").write_text("\n".join(lines), encoding="utf-8")
    desk.paste_samples("s1\ns2")
    desk.views.batch.load_protocol(tmp_path / "recipe.toml")
    desk = launch()
    batch = desk.views.batch
    desk.show(batch)
    desk.click(batch.start)
    desk.click(desk.window.request.skip)
    desk.put_in("s2")
    desk.settle()
    assert [(h["Sample"], h["suns"][:3]) for h in desk.headers()] == [("s2", "0.5"), ("s2", "1.0")]
    assert desk.curve.result.model == "two-diode"
    desk.show(batch)
    desk.click(batch.protocol.drop_options)
    assert (batch.protocol.recipe().loop, batch.protocol.recipe().analysis) == ({}, {})


def test_the_substrate_view_shows_the_efficiency_of_a_track_as_it_goes(desk):
    desk.measure(points=21)
    efficiency, view = desk.values["efficiency"], desk.views.substrate
    desk.show(view)
    desk.type(view.duration.editor, "30 d")
    desk.click(view.track)
    desk.until(view.reading.isVisible)
    name, number, _ = view.reading.text().split()
    assert (name, float(number)) == ("Efficiency:", pytest.approx(100 * efficiency, rel=0.05))
    assert view.area.shown[0].x.name == "Time"
    desk.click(desk.window.header.stop)
    desk.settle()
    assert (view.reading.isVisible(), view.area.shown[0].key) == (False, "pixels")
