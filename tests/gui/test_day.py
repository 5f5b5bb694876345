"""A day's batch, from the list of samples to the answer."""

import pytest
from openpyxl import load_workbook
from PyQt5.QtWidgets import QAbstractButton, QAbstractScrollArea, QComboBox, QLineEdit, QWidget

from ivlab.gui.widgets.dialogs import NameDialog
from ivlab.running.recipe import Step
from tests.gui.desk import cell_file, clipboard, records

# The third area is wrong by a factor of two: the cell has 2 cm².
SAMPLES = "Sample\tGroup\tArea (cm²)\tNotes\n" + "".join(
    f"{name}\t{group}\t{area}\t\n"
    for name, group, area in (
        ("A1", "control", "2"),
        ("B1", "salt", "2,0"),
        ("A2", "control", "4"),
        ("B2", "salt", "2"),
    )
)
PIXELS = "pixel_step = 0.02\ndead_pixels = [2]\n"


def prepare(desk, samples=SAMPLES, pixels="abc"):
    desk.paste_samples(samples)
    batch = desk.views.batch
    for name, box in batch.pixels.boxes.items():
        if name not in pixels:
            box.click()
    batch.protocol.put([Step(measure="light-iv", direction="both", points=25)])
    return batch


def pixel_rows(desk):
    """Return the first row of each pixel, which is that of its reverse sweep."""
    rows = records(desk.views.substrate.table)
    return {row["Pixel"].split()[0]: row for row in rows if row["Pixel"]}


def medians(desk):
    table = desk.views.groups.result.tables["groups"]
    return {row[0]: row[table.columns.index("median")] for row in table.rows}


def test_a_day_with_a_dead_pixel_a_restart_and_a_wrong_area(launch, tmp_path):
    desk = launch(cell=cell_file(tmp_path, PIXELS), out=tmp_path / "day")
    desk.click(prepare(desk).start)
    desk.put_in("A1")
    desk.settle()

    # The dead pixel is passed over, and the best is the one with the highest figure.
    rows, substrate = pixel_rows(desk), desk.views.substrate
    assert desk.views.currentWidget() is substrate
    assert (rows["b"]["Pixel"], rows["b"]["Efficiency"], desk.errors) == ("b  dead", "", [])
    substrate.table.copy()
    reverse, forward = (line.split("\t") for line in clipboard().splitlines()[1:3])
    assert (reverse[0], reverse[1], forward[1]) == (forward[0], "reverse", "forward")
    assert float(forward[2]) == pytest.approx(float(reverse[2]), rel=0.01)
    best = max("ac", key=lambda name: float(rows[name]["Efficiency"]))
    assert [name for name, row in rows.items() if "best" in row["Pixel"]] == [best]
    assert sum(len(trace.x) == 25 for trace in substrate.area.shown[0].traces) == 4

    # One click tracks it, although the queue is waiting for the next substrate.
    desk.type(substrate.duration.editor, "5 s")
    desk.click(substrate.track)
    desk.settle()
    row = pixel_rows(desk)[best]
    assert float(row["Tracked"]) == pytest.approx(float(row["Efficiency"]), rel=0.03)

    # The program ends after the first pixel of the second substrate.
    desk.put_in("B1")
    desk.window.runner.pause()
    desk.settle()
    desk = launch()
    batch = desk.views.batch
    assert (desk.views.currentWidget(), batch.start.text()) == (batch, "Resume the batch")
    assert batch.samples.item(1, 4).text() == "1 of 3 done"
    desk.click(batch.start)
    for name in ("B1", "A2", "B2"):
        desk.put_in(name)
    desk.settle()
    sweeps = [(h["Sample"], h["Pixel"]) for h in desk.headers() if h["Measurement"] == "light-iv"]
    assert sweeps == [(name, pixel) for name in ("A1", "B1", "A2", "B2") for pixel in "abc"]
    assert desk.window.folder == tmp_path / "day"

    groups = desk.views.groups
    assert desk.views.currentWidget() is groups
    counts = [
        (r["Group"], r["Substrates"], r["Pixels"], r["Working"]) for r in records(groups.table)
    ]
    assert counts == [("control", "2", "6", "4"), ("salt", "2", "6", "4")]
    assert [row.cells[0] for row in groups.left_out.rows] == ["A1 b", "B1 b", "A2 b", "B2 b"]
    wrong = medians(desk)
    assert wrong["control"] < 0.85 * wrong["salt"]

    # The area is corrected, undone and corrected again. No run file changes.
    files = {path: path.read_bytes() for path in desk.window.folder.glob("*.csv")}
    substrate = desk.views.substrate
    desk.show(substrate)
    desk.pick(substrate.choice, ("A2", True))
    desk.settle()
    halved = float(pixel_rows(desk)["a"]["Jsc"])
    desk.correct(substrate.correct, "The whole", area_cm2="200 mm2")
    assert float(pixel_rows(desk)["a"]["Jsc"]) == pytest.approx(2 * halved, rel=1e-3)
    desk.menu(substrate.correct, "The whole", "Undo")
    desk.show(groups)
    assert medians(desk) == wrong
    desk.show(substrate)
    desk.correct(substrate.correct, "The whole", area_cm2="2")
    substrate.table.select({"c"})
    desk.menu(substrate.correct, "The selected", "Exclude")
    desk.type(desk.dialog(NameDialog).name, "scratched", enter=True)
    desk.show(groups)
    assert medians(desk)["control"] == pytest.approx(medians(desk)["salt"], rel=0.15)
    assert any("scratched" in row.cells[1] for row in groups.left_out.rows)
    assert files == {path: path.read_bytes() for path in files}

    book = desk.save(groups.export, "Efficiency by group", "Excel", to=tmp_path / "groups.xlsx")
    titles, control, _ = load_workbook(book).active.values
    assert dict(zip(titles, control, strict=True))["median"] == pytest.approx(
        medians(desk)["control"]
    )
    desk.click(groups.report)
    desk.choose_file(tmp_path / "day.html")
    desk.settle()
    assert "scratched" in (tmp_path / "day.html").read_text(encoding="utf-8")
    assert desk.errors == []

    desk.menu(substrate.export, "Copy the numbers")
    for size in ((1366, 700), (960, 540)):
        assert_every_view_fits(desk, size)


def assert_every_view_fits(desk, size):
    """No control lies outside the window or is narrower than its text."""
    window = desk.window
    window.resize(*size)
    for number in range(desk.views.count()):
        desk.show(desk.views.widget(number))
        desk.bot.wait(20)
        assert (window.width(), window.height()) == size
        for widget in window.findChildren((QAbstractButton, QComboBox, QLineEdit)):
            if widget.isVisible() and not scrolls(widget):
                corner = widget.mapTo(window, widget.rect().bottomRight())
                assert window.rect().contains(corner), (number, widget)
                assert widget.width() >= widget.minimumSizeHint().width(), (number, widget)


def scrolls(widget: QWidget):
    return widget is not None and (
        isinstance(widget, QAbstractScrollArea) or scrolls(widget.parentWidget())
    )


def test_a_pixel_is_measured_again_with_its_corrected_details(launch, tmp_path):
    desk = launch(cell=cell_file(tmp_path, "shorted_pixels = [2]\n"))
    batch = prepare(desk, "S1\tx\t4\nS2\tx\t2\nS3\tx\t2", "ab")
    desk.type(batch.details.fields["max_current"].editor, "90 mA")
    desk.click(batch.start)
    desk.put_in("S1")
    desk.until(desk.window.request.isVisible)
    desk.click(desk.window.request.skip)
    desk.click(desk.window.request.pause)
    desk.settle()
    assert pixel_rows(desk)["b"]["Pixel"] == "b  shorted"
    substrate = desk.views.substrate
    desk.correct(substrate.correct, "The whole", area_cm2="2")
    substrate.table.selectRow(0)
    desk.click(substrate.again)
    desk.settle()
    last = desk.headers()[-1]
    keys = ("Sample", "Pixel", "Group", "Area (cm2)", "Largest current (A)", "points", "direction")
    assert [last[key] for key in keys] == ["S1", "a", "x", "2.0", "0.09", "25", "both"]
    assert (len(desk.headers()), desk.window.request.isVisible()) == (3, False)
    desk.show(batch)
    states = [batch.samples.item(row, 4).text() for row in range(3)]
    assert states == ["done, 1 bad pixel", "skipped", "waiting"]
