"""Follow both tutorials in the window, and save the pictures of the manual in docs/images.

pytest tests/gui/take_pictures.py
"""

from pathlib import Path

from PIL import Image

from ivlab.gui.files.corrections import CorrectionDialog
from ivlab.gui.views.bench.editor import BenchEditor
from ivlab.gui.widgets.step_dialog import StepDialog

IMAGES = Path(__file__).parents[2] / "docs" / "images"
SAMPLES = [
    ("Name", "Group", "Area (cm²)", "Notes"),
    *[(f"C{n}", "control", "0.09", "") for n in (1, 2)],
    ("C3", "control", "0.12", "edge of the hotplate"),
    *[(f"S{n}", "salt", "0.09", "") for n in (1, 2, 3)],
]


def save(desk, name, widget=None):
    desk.bot.wait(200)
    path = IMAGES / f"{name}.png"
    assert (widget or desk.window).grab().save(str(path))
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(
            256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE
        )
    small.save(path, optimize=True)


def test_the_window(launch):
    desk = launch()
    desk.window.resize(1366, 768)
    desk.type(desk.sidebar.sample.name, "Si-042")
    desk.measure()
    save(desk, "window")


def test_the_first_curve(launch, tmp_path):
    desk = launch()
    desk.window.resize(1300, 720)
    desk.show(desk.views.bench)
    desk.views.bench.new()
    editor = desk.dialog(BenchEditor)
    editor.resize(780, 500)
    editor.rehearse.setChecked(True)
    save(desk, "first-limits", editor)
    editor.contents.setCurrentRow(1)
    desk.click(editor.roles["smu"].test)
    desk.settle()
    save(desk, "first-meter", editor)
    desk.click(editor.confirm)
    desk.choose_file(tmp_path / "bench.toml")
    desk.show(desk.curve)
    desk.type(desk.sidebar.sample.name, "first cell")
    desk.type(desk.sidebar.sample.details.fields["area_cm2"].editor, "1")
    desk.measure()
    print("The bench asked:", desk.prompts)
    assert desk.errors == []
    save(desk, "first-curve")


def test_the_batch(launch):
    desk = launch(cell="perovskite-batch")
    desk.window.resize(1300, 720)
    desk.paste_samples("\n".join(map("\t".join, SAMPLES)))
    desk.click(desk.views.batch.protocol.edits["Edit…"])
    dialog = desk.dialog(StepDialog)
    desk.type(dialog.settings.fields["points"].editor, "41")
    desk.click(dialog.confirm)
    save(desk, "batch-list")
    desk.click(desk.views.batch.start)
    for name, *_ in SAMPLES[1:]:
        desk.put_in(name)
        desk.settle()
        if name == "C1":
            save(desk, "batch-substrate")
    substrate = desk.views.substrate
    desk.show(substrate)
    desk.pick(substrate.choice, ("C3", True))
    desk.settle()
    desk.menu(substrate.correct, "The whole", "Name")
    dialog = desk.dialog(CorrectionDialog)
    desk.type(dialog.details.fields["area_cm2"].editor, "0,09")
    save(desk, "batch-correction", dialog)
    desk.click(dialog.confirm)
    desk.settle()
    desk.show(desk.views.groups)
    print("The answer:", desk.views.groups.answer.text())
    assert desk.errors == []
    save(desk, "batch-groups")
