"""Options, refusals, limits, encodings and workbooks."""

import pickle
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies as st

import ivlab
from ivlab.files.reader import COLUMN_UNITS, AmbiguousFileError, limits
from ivlab.files.reader.words.units import parse_unit
from ivlab.files.runs.format import Point
from ivlab.files.runs.writer import RunWriter
from tests.files.reader.samples import (
    BIAS,
    DARK,
    DIM,
    LIGHT,
    C,
    F,
    J,
    V,
    Z,
    assert_iv,
    close,
    codes,
    read_text,
    rows,
    table,
)

PLAIN = "V (V),I (A)\n" + table(",", V, LIGHT)
UNCLEAR = "alpha,beta,gamma\n" + table(",", np.cos(V * 40), LIGHT * 1e3, V * 1e3)


@pytest.mark.parametrize(
    ("text", "base", "scale", "per_area"),
    [
        ("mA/cm²", "A", 1e-3, True),
        ("mA cm^-2", "A", 1e-3, True),
        ("mA·cm⁻²", "A", 1e-3, True),
        ("mA/cm\\+(2)", "A", 1e-3, True),
        ("A/m2", "A", 1e-4, True),
        ("\ufffdA", "A", 1e-6, False),
        ("MA", "A", 1e-3, False),
        ("mHz", "Hz", 1e-3, False),
        ("MHz", "Hz", 1e6, False),
        ("kΩ cm2", "ohm", 1e3, True),
        ("mS", "S", 1e-3, False),
        ("ms", "s", 1e-3, False),
        ("x10^-9 F", "F", 1e-9, False),
        ("sq mm", "cm2", 1e-2, False),
    ],
)
def test_unit_spellings(text, base, scale, per_area):
    unit = parse_unit(text)
    assert (unit.base, unit.scale, unit.per_area) == (base, close(scale), per_area)


def test_every_offered_unit_is_understood():
    assert all(parse_unit(text) for texts in COLUMN_UNITS.values() for text in texts)


@pytest.mark.parametrize(
    ("titles", "encoding"),
    [
        *(
            ("U (V);I (µA);T (°C)", name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")
        ),
        *(("U (V);I (µA);T (°C)", name) for name in ("utf-32", "cp1252", "cp1250", "mac_roman")),
        ("U (V);I (ÂµA);T (Â°C)", "utf-8"),
        ("Напряжение, В;Ток, мкА;Температура, °C", "cp1251"),
        ("电压(V);电流(μA);温度(℃)", "gbk"),
        ("電圧(V);電流(μA);温度(℃)", "cp932"),
    ],
)
def test_encodings(tmp_path, titles, encoding):
    text = f"{titles}\n" + table(";", V, LIGHT * 1e6, 31 + 0 * V)
    (curve,) = read_text(tmp_path, text, encoding)
    assert_iv(curve, "light-iv", LIGHT)
    assert curve.temperature_c == 31


def test_an_unclear_file_offers_its_columns(tmp_path):
    with pytest.raises(AmbiguousFileError, match="columns option") as caught:
        read_text(tmp_path, UNCLEAR)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.titles == ("alpha", "beta", "gamma")
    assert error.preview[0][2] == "-100"


@pytest.mark.parametrize(
    ("columns", "units"),
    [
        ("voltage=3,current=beta", "voltage=mV,current=mA"),
        ({"voltage": "GAMMA", "current": [2]}, {"voltage": "mV", "current": "mA"}),
        ("3,2", "mV,mA"),
        ("-,I,V", "V=mV,I=mA"),
    ],
)
def test_columns_and_units_settle_it(tmp_path, columns, units):
    (curve,) = read_text(tmp_path, UNCLEAR, columns=columns, units=units)
    assert_iv(curve, "light-iv", LIGHT)
    assert not curve.warnings


def test_options_overrule_wrong_titles(tmp_path):
    text = "I (A),V (V)\n" + table(",", V, LIGHT * 1e3)
    (curve,) = read_text(tmp_path, text, columns="voltage=1,current=2", units="current=mA")
    assert_iv(curve, "light-iv", LIGHT)


def test_kind_chooses_what_bare_columns_are(tmp_path):
    (pairs,) = read_text(tmp_path, table(",", V[10:], DARK[10:]), kind="suns-voc")
    assert pairs.current == close(DARK[10:])
    (dark,) = read_text(tmp_path, PLAIN, kind="dark-iv")
    assert_iv(dark, "dark-iv", -LIGHT)
    (cv,) = read_text(tmp_path, table(",", BIAS, C * 1e9), kind="cv", units="nF")
    assert cv.capacitance == close(C)
    text = table(",", F, Z.real, -Z.imag)
    (spectrum,) = read_text(tmp_path, text, columns="frequency=1,z_real=2,minus_z_imag=3")
    assert spectrum.impedance == close(Z)


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "iv"},
        {"columns": "colour=1"},
        {"columns": 3},
        {"units": "current=mV"},
        {"area_cm2": 0},
    ],
)
def test_wrong_options(tmp_path, options):
    with pytest.raises(ivlab.SettingError):
        read_text(tmp_path, PLAIN, **options)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        ("Dear colleague,\nthe cell broke.", "No table"),
        ("\x00\x01\x02\x03\x04\x05" * 50, "binary"),
        ("V,I\n" + rows("{:.3f},{:.5f}", V, LIGHT).replace(".", ","), "decimal mark"),
        ("V (V),C\n" + table(",", BIAS, C * 1e9), "capacitance=nF"),
        (
            "Voc (V),Jsc (mA/cm2),FF\n1.1,20,0.7\n1.12,21,0.72\n1.08,19,0.7\n1.0,22,0.6",
            "columns option",
        ),
        (
            "V (V),I (A)\n" + table(",", 0.5 + 0.002 * np.sin(V * 99), LIGHT),
            "not clear",
        ),
        (table(",", LIGHT, V), "columns option"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, text, reason):
    with pytest.raises(ivlab.ReadError, match=f"data.txt: .*{reason}"):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    "line", ["Area (cm2): 0", "Area: -4 cm2", "Temperature: 9999 C", "Irradiance: 0"]
)
def test_absurd_details_are_not_believed(tmp_path, line):
    (curve,) = read_text(tmp_path, f"{line}\n{PLAIN}")
    assert (curve.area_cm2, curve.temperature_c, curve.irradiance) == (None, None, None)
    assert codes(curve) == ["header-not-believed"]


@pytest.mark.parametrize(
    "line",
    ["Reference cell area: 4 cm2", "Annealing temperature: 100 C", "Temp. coefficient (%/K): 0.4",
     "Size: 2 x 2 cm2", "Points,100,Area,"],
)  # fmt: skip
def test_facts_about_something_else_are_ignored(tmp_path, line):
    (curve,) = read_text(tmp_path, f"{line}\n{PLAIN}")
    assert (curve.area_cm2, curve.temperature_c) == (None, None)


def test_options_override_the_header(tmp_path):
    text = "Area: 0.25 cm2\nTemperature: 300 K\nIrradiance: 80 mW/cm2\nCells in series: 2\n"
    text += "V (V),J (mA/cm2)\n" + table(",", V, J)
    details = ("area_cm2", "temperature_c", "irradiance", "cells_in_series")
    (curve,) = read_text(tmp_path, text)
    assert [getattr(curve, name) for name in details] == close([0.25, 26.85, 800, 2])
    (curve,) = read_text(tmp_path, text, **dict(zip(details, (0.5, 0, 100, 1), strict=True)))
    assert [getattr(curve, name) for name in details] == [0.5, 0, 100, 1]
    assert_iv(curve, "light-iv", LIGHT)  # the current that was measured stays what it was


def test_a_density_without_an_area_is_the_current_of_one_cm2(tmp_path):
    text = "V (V),J (mA/cm2)\n" + table(",", V, J)
    (curve,) = read_text(tmp_path, text)
    assert (curve.per_area, curve.area_cm2) == (True, None)
    assert_iv(curve, "light-iv", J / 1e3)
    (curve,) = read_text(tmp_path, text, area_cm2=0.25)
    assert not curve.per_area
    assert_iv(curve, "light-iv", LIGHT)


def test_a_unit_from_size_alone_is_a_warning(tmp_path):
    (curve,) = read_text(tmp_path, "V (V),I\n" + table(",", V, LIGHT))
    assert codes(curve) == ["unit-guessed"]
    assert any("units option" in text for text in curve.assumptions)


def test_data_that_contradicts_its_header_is_a_warning(tmp_path):
    (curve,) = read_text(tmp_path, "Isc: 8 mA\nV (V),I (mA)\n" + table(",", V, LIGHT))
    assert codes(curve) == ["header-mismatch"]


@pytest.mark.parametrize("row", [1, 20, 41])
@pytest.mark.parametrize("spoilt", ["n/a,0.008", "0.3,oops", "0.3,", "0.3,#DIV/0!"])
def test_a_spoilt_row_is_left_out_and_named(tmp_path, row, spoilt):
    lines = PLAIN.splitlines()
    lines[row] = spoilt
    (curve,) = read_text(tmp_path, "\n".join(lines))
    assert_iv(curve, "light-iv", np.delete(LIGHT, row - 1), np.delete(V, row - 1))
    assert f"line {row + 1}" in curve.warnings[0].message


def test_the_instruments_own_flags_are_kept(tmp_path):
    current = np.where(V == 0, 9.91e37, np.minimum(DARK, 5e-3))
    text = "V (V),I (A),Compliance\n" + rows("{},{},{}", V, current, DARK > 5e-3)
    for source in (text, "Compliance (mA): 5\nV (V),I (A)\n" + table(",", V, current)):
        (curve,) = read_text(tmp_path, source)
        assert curve.flags[5] == "overflow"
        assert [flag == "compliance" for flag in curve.flags] == list(DARK > 5e-3)


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cell area (mm²)", 25])
    for name, current in (("bright", LIGHT), ("dim", DIM)):
        sheet = book.create_sheet(name)
        sheet.append([None, "Voltage (V)", "Current (mA)", "Power"])
        for v, i in zip(V, current, strict=True):
            sheet.append([None, float(v), str(1e3 * i).replace(".", ","), "=B2*C2"])
    book.save(tmp_path / "book.dat")
    return tmp_path / "book.dat"


def test_a_workbook_with_a_sheet_of_settings(workbook):
    bright, dim = ivlab.read(workbook)
    assert_iv(dim, "light-iv", DIM)
    assert (bright.label, bright.area_cm2) == ("bright", 0.25)


def test_a_damaged_workbook(workbook):
    workbook.write_bytes(workbook.read_bytes()[:2000])
    with pytest.raises(ivlab.ReadError, match="damaged"):
        ivlab.read(workbook)


def test_a_workbook_that_unpacks_past_the_limit(workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 1_000_000)
    with zipfile.ZipFile(workbook, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 2_000_000)
    with pytest.raises(ivlab.ReadError, match="unpacked"):
        ivlab.read(workbook)


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ivlab.ReadError, match="50,000,000 bytes"):
        ivlab.read(tmp_path / "big.csv")


@pytest.fixture
def run(tmp_path):
    writer = RunWriter(
        tmp_path / "runs",
        name="cell",
        procedure="ivlab.procedures.Example",
        settings={},
        metadata={"Area (cm2)": "0.25", "Simulated": "yes"},
        numbers=("voltage", "current"),
    )
    pairs = zip(V, LIGHT, strict=True)
    writer.write([Point(curve=1, kind="light-iv", voltage=v, current=i) for v, i in pairs])
    writer.close("finished", {}, ())
    return writer.path


def test_options_override_a_run_files_details(run):
    (curve,) = ivlab.read(run, area_cm2=2, temperature_c=40)
    assert (curve.area_cm2, curve.temperature_c, curve.simulated) == (2, 40, True)
    assert_iv(curve, "light-iv", LIGHT)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: "My data\n" + text,
        lambda text: text[text.index("#Metadata") :],
        lambda text: text[text.index("Voltage (V)") :],
    ],
)
def test_a_resaved_run_file_never_loses_its_marks_silently(run, tmp_path, resave):
    with pytest.raises(ivlab.ReadError, match="original run file"):
        read_text(tmp_path, resave(run.read_text(encoding="utf-8")))


@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    volts=st.sampled_from([("V", 1), ("mV", 1e3)]),
    amperes=st.sampled_from([("A", 1), ("mA", 1e3), ("µA", 1e6), ("mA/cm²", 4e3)]),
    title=st.sampled_from(["{} ({})", "{} [{}]", "{}/{}", "{}_{}", '"{} in {}"']),
    number=st.sampled_from(["{:.8g}", "{:+.7E}"]),
    signs=st.tuples(st.sampled_from([1, -1]), st.sampled_from([1, -1])),
    steps=st.tuples(st.sampled_from([1, -1]), st.sampled_from([1, -1])),
    lit=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_spelling_gives_the_same_curve(
    tmp_path_factory, marks, volts, amperes, title, number, signs, steps, lit, end, encoding
):
    current = LIGHT if lit else DARK
    columns = [
        [title.format(name, unit), *(number.format(x * factor * sign) for x in values[:: steps[0]])]
        for name, (unit, factor), sign, values in zip(
            ("Voltage", "Current"), (volts, amperes), signs, (V, current), strict=True
        )
    ]
    lines = ["Area = 0.25 cm2", *map("\0".join, zip(*columns[:: steps[1]], strict=True))]
    text = end.join(lines).replace(".", marks[1]).replace("\0", marks[0])
    (curve,) = read_text(tmp_path_factory.mktemp("any"), text, encoding)
    assert_iv(curve, "light-iv" if lit else "dark-iv", current)
    assert curve.direction == ("forward" if steps[0] > 0 else "reverse")


TITLES = [
    "V",
    "I (mA)",
    "J",
    "Freq",
    "Z'",
    "Z''",
    "C",
    "Suns",
    "Voc",
    "Phase",
    "Z",
    "T (K)",
    "",
    "pixel",
]
CELLS = ["0", "1", "-1", "0.5", "2", "1e3", "1e-9", "1e308", "9.9e37", "", "nan", "x", "1 mA", '"']


@given(
    titles=st.lists(st.sampled_from(TITLES), min_size=2, max_size=4),
    body=st.lists(
        st.lists(st.sampled_from(CELLS), min_size=2, max_size=4), min_size=3, max_size=12
    ),
    kind=st.sampled_from([None, "light-iv", "dark-iv", "suns-voc", "cv", "impedance"]),
)
def test_any_table_gives_curves_or_a_read_error(tmp_path_factory, titles, body, kind):
    text = "\n".join(map(",".join, [titles, *body]))
    try:
        curves = read_text(tmp_path_factory.mktemp("any"), text, kind=kind)
    except ivlab.ReadError as error:
        assert "data.txt" in str(error)
    else:
        assert all(
            3 <= curve.points <= len(body) and kind in (None, curve.kind) for curve in curves
        )


@pytest.mark.parametrize(("voltage", "amperes"), [(V, 1e3), (1.8 * V, 1), (60 * V, 1e3)])
def test_a_bare_8_is_amperes_for_a_wafer_or_module_but_not_for_a_lab_cell(
    tmp_path, voltage, amperes
):
    (curve,) = read_text(tmp_path, "V,I\n" + table(",", voltage, LIGHT * 1e3))
    assert_iv(curve, "light-iv", amperes * LIGHT, voltage)
    assert codes(curve) == ["unit-guessed"]
