"""The quick way for plain files gives exactly what the general reader gives."""

from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import ivlab
from ivlab.files.reader import any_file
from ivlab.files.reader.plain import read_plain
from ivlab.files.reader.request import Request
from tests.files.reader.samples import BIAS, DARK, LIGHT, C, V, rows, table

HEADERS = ["", "V{0}I\n", "Voltage (V){0}Current (mA)\n", "\ufeffU/mV{0}J\n\n", "x{0}y\n"]
HEADERS += [
    "Area = 0.25 cm2\nLamp: off\nV{0}I\nV{0}µA\n",
    "I (A){0}V (V)\n",
    "# cell A\n",
    "1{0}x\n",
]
HEADERS += [
    "Voc (V){0}Isc (A)\n",
    "T{0}300\nV (V){0}C (F)\n",
    "t (s){0}P (W)\n",
    "Area: 1,5\nV{0}I\n",
]
BODIES = [(V, LIGHT), (-V, LIGHT), (V[::-1], DARK[::-1]), (BIAS, C), (V, np.abs(LIGHT))]
BODIES += [(np.r_[V, V[::-1]], np.r_[LIGHT, LIGHT[::-1]]), (1e3 * V, 1e6 * LIGHT), (V, 0 * V)]
ENDINGS = [
    "",
    "\n",
    "0.8{0}9.9e37\n",
    "0.8{0}1.2e\n",
    "0.8{0}\n",
    "0{0}0\n" * 3,
    "0.8{0}1.25",
    "end",
]


def outcome(path, **options):
    try:
        curves = ivlab.read(path, **options)
    except ivlab.ReadError as error:
        return str(error)
    return [{field.name: getattr(curve, field.name) for field in fields(curve)} for curve in curves]


@settings(max_examples=250)
@given(
    header=st.sampled_from(HEADERS),
    body=st.sampled_from(BODIES),
    separator=st.sampled_from([",", ";", "\t", " ", ", "]),
    number=st.sampled_from(["{:.7g}", "{:+.6E}", "{:.3f}", "{:.0f}"]),
    ending=st.sampled_from([""] * 8 + ENDINGS),
    line_end=st.sampled_from(["\n", "\r\n"]),
    options=st.sampled_from([{}, {}, {"area_cm2": 2}, {"units": "mV,mA"}, {"columns": "2,1"}]),
)
def test_both_ways_agree(
    tmp_path_factory, header, body, separator, number, ending, line_end, options
):
    text = header.format(separator) + rows(number + separator + number, *body)
    path = tmp_path_factory.getbasetemp() / "plain.txt"
    path.write_bytes((text + ending.format(separator)).replace("\n", line_end).encode())
    quick = outcome(path, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(any_file, "read_plain", lambda *_: None)
        np.testing.assert_equal(quick, outcome(path, **options))


@pytest.mark.parametrize("header", HEADERS[:6])
def test_plain_files_do_take_the_quick_way(tmp_path, header):
    (tmp_path / "cell.csv").write_bytes((header.format(",") + table(",", V, LIGHT)).encode())
    assert len(read_plain(str(tmp_path / "cell.csv"), Request())) == 1
