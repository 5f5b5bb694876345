"""The same I-V curves as many programs and people would write them."""

import numpy as np
import pytest

from tests.files.reader.samples import (
    AREA,
    DARK,
    DIM,
    LIGHT,
    MERIT,
    J,
    V,
    assert_iv,
    close,
    read_text,
    rows,
    table,
)

N = np.arange(1, len(V) + 1)
TIME = 0.0513 * N
VOC, ISC = MERIT["v_oc"], MERIT["i_sc"]


def commas(text):
    return text.replace(".", ",")


WITH_AREA = {
    "flash tester": "Sample ID\tW1\nCell Area (cm2)\t0.25\nTemperature (C)\t25.1\n\n"
    "Time (s)\tRef (V)\tIntensity (suns)\tVoltage (V)\tCurrent Density (A/cm2)\n"
    + table("\t", TIME, 0.1 + 1e-5 * N, 1 + 1e-4 * N, V, J / 1e3),
    "results in one row": "Sample Name\tVoc V\tIsc A\tJsc mA/cm2\tFill Factor\tSample Area cm2\n"
    f"s1\t{VOC:.4f}\t{ISC:.6f}\t{ISC * 4e3:.2f}\t71.2\t0.25\n\nVmeas\tImeas\n"
    + table("\t", V, -LIGHT),
    "LED simulator": "Recipe;AM1.5G\nCell area [mm²];25\nIrradiance [W/m²];1000\n\n"
    "Time [ms];U_raw [V];I_raw [mA];P [mW]\n"
    + commas(table(";", TIME, V, LIGHT * 1e3, V * LIGHT * 1e3)),
    "German": "Probe: Z3\nZellfläche: 0,25 cm²\nSpannung in mV;Stromdichte in mA/cm²\n"
    + commas(table(";", V * 1e3, -J)),
    "French": "Surface (cm²) : 0,25\nTension (V)\tIntensité (mA)\n"
    + commas(table("\t", V, LIGHT * 1e3)),
    "Spanish": "Área = 25 mm2\nCorriente (µA),Voltaje (V)\n" + table(",", LIGHT * 1e6, V),
    "Russian": "Площадь, см2;0,25\nНапряжение, В;Ток, мА\n" + commas(table(";", V, LIGHT * 1e3)),
    "Chinese": "面积(cm2),0.25\n电压(V),电流密度(mA/cm2)\n" + table(",", V, J),
    "one line of facts": "# T = 298 K; A = 0.25 cm2; G = 1000 W/m2\n# V J\n" + table(" ", V, J),
    "footer": "U/V\tj/mA cm-2\n" + table("\t", V, -J) + f"\nArea/cm2\t0.25\nVoc/V\t{VOC:.3f}\n",
    "notes beside": "V (V),J (mA/cm2),,Area (cm2),0.25\n" + table(",", V, J),
    "notes to the left": ",,,V (V),J (mA/cm2)\n"
    + rows("{},,{:.7g},{:.7g}", ["Area (cm2),0.25", "Operator,me", "FF,0.7"] + [","] * 38, V, J),
    "both current and density": "V (V),I (mA),J (mA/cm2)\n" + table(",", V, LIGHT * 1e3, J),
    "density in SI": "area: 2.5e-5 m2\nV [V]  J [A/m^2]\n" + table("  ", V, J * 10),
    "bare milliamperes": f"Isc = {ISC * 1e3:.2f} mA\nArea = 0.25 cm2\nV,I\n"
    + table(",", V, LIGHT * 1e3),
    "unit before the value": "Area,cm2,0.25\nVoltage,Current\nV,mA\n" + table(",", V, LIGHT * 1e3),
}
WITHOUT_AREA = {
    "sweep software": "Project,Cell\nSource Function,Voltage\nStart,-0.1\nStop,0.7\nLimit,0.1\n\n"
    "Item,SMU-1 Time (s),SMU-1 Voltage (V),SMU-1 Current (A),SMU-1 Resistance (Ω)\n"
    + table(",", N, TIME, V, -LIGHT, -V / LIGHT),
    "parameter analyser": "SetupTitle, IV\nTestParameter, Name, Start, Stop\n"
    "TestParameter, Value, -0.1, 0.7\nDimension1, 41, 41\nDataName, V1, I1\n"
    + rows("DataValue, {:.7g}, {:.7g}", V, -LIGHT),
    "terminal names": "AnodeI\tAnodeV\n" + table("\t", -LIGHT, V),
    "potentiostat": "EXPLAIN\nTAG\tCV\nCURVE1\tTABLE\n"
    "\tPt\tT\tVf\tIm\tVu\tSig\tAch\tIERange\tOver\n"
    "\t#\ts\tV vs. Ref.\tA\tV\tV\tV\t#\tbits\n"
    + rows(
        "\t{}\t{:.4f}\t{:.7g}\t{:.7g}\t0\t{:.4f}\t{:.5f}\t9\t...", N, TIME, V, -LIGHT, V, 1e-4 * N
    ),
    "control and working electrode": "mode\tox/red\terror\ttime/s\tcontrol/V\tEwe/V\t<I>/mA\tP/W\n"
    + commas(
        rows(
            "2\t1\t0\t{:.4f}\t{:.3f}\t{:.6E}\t{:.6E}\t{:.3E}",
            TIME,
            V + 0.002,
            V,
            -LIGHT * 1e3,
            V * LIGHT,
        )
    ),
    "applied and measured": "Potential applied (V);Time (s);"
    "WE(1).Current (A);WE(1).Potential (V);Index\n" + table(";", V + 0.001, TIME, -LIGHT, V, N),
    "names, units and comments": "Voltage\tCurrent\nV\t\\g(m)A\n\tfirst try\n"
    + table("\t", V, LIGHT * 1e6),
    "raw SCPI readings": rows(
        "{:+.6E},{:+.6E},+9.910000E+37,{:+.6E},+2.150800E+04", V, -LIGHT, 900 + TIME
    ),
    "no titles": table("\t", V, LIGHT),
    "counter first": table(" ", N, V, LIGHT),
    "units in the cells": rows("{:.7g} mV, {:.7g} mA", V * 1e3, LIGHT * 1e3),
    "prefixes in the cells": "V(V)\tI(A)\n" + rows("{:.7g}m\t{:.7g}m", V * 1e3, LIGHT * 1e3),
    "in rows": "Voltage (V),"
    + ",".join(map(str, V))
    + "\nCurrent (A),"
    + ",".join(map(str, LIGHT)),
    "two bare rows": "\t".join(map(str, V)) + "\n" + "\t".join(map(str, LIGHT)),
    "aligned words": "  Point   Voltage (V)   Current (mA)  Power (mW)\n"
    "  -----   -------   ----  ---\n"
    + rows("{:6d} {:12.5f} {:14.7g} {:10.4f}", N, V, LIGHT * 1e3, V * LIGHT * 1e3),
    "words parted by one space": "Cell voltage V Cell current mA\n" + table(" ", V, LIGHT * 1e3),
    "Fortran": "V(V) I(A)\n" + rows("{:.7E} {:.7E}", V, LIGHT).replace("E", "D"),
    "Markdown": "| U (V) | I (mA) |\n|---|---|\n" + rows("| {:.7g} | {:.7g} |", V, LIGHT * 1e3),
    "quoted decimal commas": '"Voltage\n(V)","Current, mA"\n'
    + rows('"{:.7g}";"{:.7g}"', V, LIGHT * 1e3).replace(".", ",").replace(";", ","),
    "thousands": "V (V)\tI (µA)\n" + rows("{:.3f}\t{:,.4f}", V, LIGHT * 1e6),
    "true minus signs": "V (V);I (10^-3 A)\n" + table(";", V, -LIGHT * 1e3).replace("-", "−"),
    "dated rows": "Timestamp,Voltage_V,Current_mA\n"
    + rows("2024-03-01 10:00:{:02d},{:.7g},{:.7g}", N, V, LIGHT * 1e3),
    "reversed leads": "V (V),I (A)\n" + table(",", -V, LIGHT),
    "reversed leads, load signs": "V (V),I (A)\n" + table(",", -V, -LIGHT),
    "magnitudes": "V (V),|I| (A)\n" + table(",", V, np.abs(LIGHT)),
    "remark in the middle": "V (V),I (A)\n"
    + table(",", V[:20], LIGHT[:20])
    + "range changed\n"
    + table(",", V[20:], LIGHT[20:]),
    "shuffled": "V (V),I (A)\n"
    + table(",", *np.random.default_rng(1).permutation([V, LIGHT], axis=1)),
    "padded with zeros": "V (V),I (A)\n" + table(",", V, LIGHT) + "0,0\n" * 9,
    "totals": "Time,V (V),I (A)\n" + rows("10:00:{:02d},{},{}", N, V, LIGHT) + "Total,12.3,0.2\n",
    "accountants' minus": "V (V);I (A)\n"
    + "".join(f"{v};({i})\n" if i > 0 else f"{v};{-i}\n" for v, i in zip(V, LIGHT, strict=True)),
    "saved as one column": '"V;I (A)",\n' + rows('"{};{}",', V, LIGHT),
    "two separators": "Sweep from 0.1 to 0.7\nV;I (A),note\n" + rows("{};{},ok", V, LIGHT),
    "field tracer": "Report Date:,3/1/2024\nVOLTS,AMPS,WATTS\n" + table(",", V, LIGHT, V * LIGHT),
    "with a monitor": "V (V),I (A),I ref (A)\n" + table(",", V, LIGHT, 0.1 + 1e-5 * np.sin(N)),
    "units with gaps": "n,Voltage,Current\n-,V,mA\n" + table(",", N, V, LIGHT * 1e3),
    "numbered channels": "Voltage_1 (1)\tCurrent_1 (1)\tTimeStamp_1 (1)\n"
    + table("\t", V, -LIGHT, TIME),
    "capitals": "VOLTAGE (MV),CURRENT (MA)\n" + table(",", V * 1e3, LIGHT * 1e3),
}
TWO_CURVES = {
    "labels below": (
        "V\tI\tI\nV\tA\tA\n\tbright\tdim\n" + table("\t", V, LIGHT, DIM),
        "bright",
        "dim",
    ),
    "labels above": (
        "p1,,,p2,\nV (V),I (A),,V (V),I (A)\n" + rows("{0},{1},,{0},{2}", V, LIGHT, DIM),
        "p1",
        "p2",
    ),
    "lettered pixels": ("V (V),a,b\n" + table(",", V, LIGHT, DIM), "a", "b"),
    "intensities": ("V (V),1 sun,0.75 sun\n" + table(",", V, LIGHT, DIM), "1 sun", "0.75 sun"),
    "long form": (
        "pixel,V (V),I (A)\n" + rows("x,{},{}", V, LIGHT) + rows("y,{},{}", V, DIM),
        "x",
        "y",
    ),
    "stacked": (
        "Cell 7\nV (V),I (A)\n"
        + table(",", V, LIGHT)
        + "\nCell 8\nV (V),I (A)\n"
        + table(",", V, DIM),
        "Cell 7",
        "Cell 8",
    ),
    "titles given once": (
        "V (V),I (A)\n" + table(",", V, LIGHT) + "Reverse\n" + table(",", V[::-1], DIM[::-1]),
        "",
        "Reverse",
    ),
    "there and back": (
        "V (V),I (A)\n" + table(",", V, LIGHT) + table(",", V[::-1], DIM[::-1]),
        "forward",
        "reverse",
    ),
    "twice forward": (
        "V (V),I (A)\n" + table(",", V, LIGHT) + table(",", V, DIM),
        "sweep 1 forward",
        "sweep 2 forward",
    ),
    "voltages first": (
        "V1 (V),V2 (V),I1 (A),I2 (A)\n" + table(",", V, V[::-1], LIGHT, DIM[::-1]),
        "1",
        "2",
    ),
    "control and new": (
        "V (V),Control (A),New (A)\n" + table(",", V, LIGHT, DIM),
        "Control",
        "New",
    ),
    "reference and new": (
        "V ref,I ref (A),V new,I new (A)\n" + table(",", V, LIGHT, V[::-1], DIM[::-1]),
        "ref",
        "new",
    ),
    "merged title": ("V (V),I (A),\n,p1,p2\n" + table(",", V, LIGHT, DIM), "p1", "p2"),
    "sections": (
        "## Parameters ##\nScan\tVoc\tJsc\tFF\n\tV\tmA/cm2\t%\n"
        "FW\t0.629\t32.0\t74\nRV\t0.619\t24\t74\n\n"
        "## Data ##\nV_FW (V)\tI_FW (A)\tV_RV (V)\tI_RV (A)\n"
        + table("\t", V, LIGHT, V[::-1], DIM[::-1]),
        "FW",
        "RV",
    ),
    "numbers for titles": ("7\t8\tU [V]\n" + table("\t", LIGHT, DIM, V), "7", "8"),
    "time order first": ("V (V),I rv (A),I fw (A)\n" + table(",", V, LIGHT[::-1], DIM), "rv", "fw"),
    "bare pairs": (table("\t", V, LIGHT, V[::-1], DIM[::-1]), "curve 1", "curve 2"),
    "time order": ("V (V),I fw (A),I rv (A)\n" + table(",", V, LIGHT, DIM[::-1]), "fw", "rv"),
}
DARK_CURVES = {
    "as measured": table(",", V, DARK),
    "current negative": table(",", V, -DARK),
    "both negative": table(",", -V, -DARK),
    "voltage negative": table(",", -V, DARK),
    "magnitudes": table(",", V, np.abs(DARK)),
    "outwards from zero": table(",", V[5:], DARK[5:]) + table(",", V[4::-1], DARK[4::-1]),
}


@pytest.mark.parametrize("name", WITH_AREA)
def test_layout_with_an_area(tmp_path, name):
    (curve,) = read_text(tmp_path, WITH_AREA[name])
    assert_iv(curve, "light-iv", LIGHT)
    assert curve.area_cm2 == close(AREA)
    assert not curve.per_area


@pytest.mark.parametrize("name", WITHOUT_AREA)
def test_layout_without_an_area(tmp_path, name):
    (curve,) = read_text(tmp_path, WITHOUT_AREA[name])
    assert_iv(curve, "light-iv", LIGHT)
    assert curve.area_cm2 is None


@pytest.mark.parametrize("name", TWO_CURVES)
def test_layout_with_two_curves(tmp_path, name):
    text, *labels = TWO_CURVES[name]
    bright, dim = read_text(tmp_path, text)
    assert_iv(bright, "light-iv", LIGHT)
    assert_iv(dim, "light-iv", DIM)
    assert [bright.label, dim.label] == labels


@pytest.mark.parametrize("name", DARK_CURVES)
def test_dark_curve_in_every_sign_convention(tmp_path, name):
    (curve,) = read_text(tmp_path, "V (V),I (A)\n" + DARK_CURVES[name])
    assert_iv(curve, "dark-iv", DARK)


def test_a_loop_from_zero_gives_two_whole_sweeps(tmp_path):
    order = np.r_[5:41, 39:-1:-1, 1:5]
    forward, reverse = read_text(tmp_path, "V (V),I (A)\n" + table(",", V[order], LIGHT[order]))
    assert (forward.direction, reverse.direction) == ("forward", "reverse")
    assert_iv(forward, "light-iv", LIGHT)
    assert_iv(reverse, "light-iv", LIGHT)


def test_each_stacked_table_has_its_own_area(tmp_path):
    block = "V (V),J (mA/cm2)\n" + table(",", V, J)
    for text in (
        f"Area: 1 cm2\n{block}Area: 2 cm2\n{block}",
        f"{block}Area: 1 cm2\n{block}Area: 2 cm2",
    ):
        assert [curve.area_cm2 for curve in read_text(tmp_path, text)] == [1, 2]


def test_a_typed_table_of_few_uneven_points(tmp_path):
    text = "R (ohm);U (V);I (µA)\n0;0;49,9\n20000;1;48,1\n60000;2,6;44\n112000;3,9;34,8\n"
    (curve,) = read_text(tmp_path, text + "250000;4,8;19\ninf;5,3;0\n")
    assert curve.kind == "light-iv"
    assert curve.voltage[3] * curve.current[3] == close(135.72e-6)


def test_labels_give_each_curve_its_light(tmp_path):
    text = "Irradiance: 1000 W/m2\n" + TWO_CURVES["intensities"][0]
    assert [curve.irradiance for curve in read_text(tmp_path, text)] == [1000, 750]
