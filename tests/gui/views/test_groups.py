import numpy as np
import pytest
from pvlib.pvsystem import i_from_v, singlediode

from tests.gui.desk import drop, records

VOLTS = np.linspace(0, 0.68, 40)


def test_other_makers_files_are_grouped_by_folder_name_or_table(desk, tmp_path):
    for folder, amps in (("thin", 0.030), ("thick", 0.036)):
        (tmp_path / "lab" / folder).mkdir(parents=True)
        for number, day in enumerate(("mon", "tue", "mon")):
            current = i_from_v(VOLTS, amps + 1e-4 * number, 1e-10, 1.0, 5e3, 1.3 * 0.0256926)
            path = tmp_path / "lab" / folder / f"{folder}{number}_{day}.txt"
            np.savetxt(path, np.c_[VOLTS, current], header="V (V)\tI (A)", delimiter="\t")
    groups = desk.views.groups
    desk.show(groups)
    assert "nothing to compare" in groups.area.words.text()
    drop(desk, tmp_path / "lab")
    assert "area" in groups.area.words.text()  # without one there is no efficiency

    def sizes():
        return {row["Group"]: row["Substrates"] for row in records(groups.table)}

    area, light = (field.editor for field in groups.conditions.fields.values())
    desk.type(area, "wide", enter=True)
    assert "Area cannot be" in groups.area.words.text()
    desk.type(light, "800")
    desk.type(area, "1,5", enter=True)
    desk.settle()
    table = groups.result.tables["groups"]
    watts = singlediode(0.0361, 1e-10, 1.0, 5e3, 1.3 * 0.0256926)["p_mp"]
    best = max(row[table.columns.index("median")] for row in table.rows)
    assert best == pytest.approx(watts / (800 * 1.5e-4), rel=0.01)

    desk.pick(groups.value, "p_mp")
    desk.settle()
    assert sizes() == {"thick": "3", "thin": "3"}
    assert groups.answer.text().startswith('"thick" has the highest')
    table = groups.result.tables["groups"]
    thick, thin = (row[table.columns.index("median")] for row in sorted(table.rows))
    assert thick / thin == pytest.approx(1.2, rel=0.02)
    desk.pick(groups.grouping, "name:2")
    desk.settle()
    assert sizes() == {"mon": "4", "tue": "2"}
    (tmp_path / "key.csv").write_text("file,group\nthin0,x\nthick0,x\nthin1,y\n", encoding="utf-8")
    groups.grouping.choose("table")
    groups.grouping.activated.emit(0)
    desk.choose_file(tmp_path / "key.csv")
    desk.settle()
    assert sizes() == {"x": "2", "y": "1", "No group": "3"}
    desk.window.ask_for_files()  # only a drop is meant for the view that is on screen
    desk.choose_file(path)
    desk.settle()
    assert desk.views.currentWidget() is desk.curve
