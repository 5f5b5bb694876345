"""The limits on lines, and files just inside them."""

import pytest

import ivlab
from ivlab.files.reader import limits
from tests.files.reader.samples import LIGHT, V, assert_iv, read_text, table

PLAIN = "V (V),I (A)\n" + table(",", V, LIGHT)


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ("x" * limits.MAX_LINE_LENGTH + "x\n", "1,000,000 characters in one line"),
        ("\n" * (limits.MAX_BLANK_LINES + 100), "100,000 blank lines"),
    ],
    ids=["long line", "blank lines"],
)
def test_past_a_limit(tmp_path, start, reason):
    with pytest.raises(ivlab.ReadError, match=reason):
        read_text(tmp_path, start + PLAIN)


@pytest.mark.parametrize("filler", ["x", " ", "1", "(", "1:", "\n"])
def test_within_the_limits(tmp_path, filler):
    (curve,) = read_text(tmp_path, filler * 50_000 + "\n" + PLAIN)
    assert_iv(curve, "light-iv", LIGHT)
