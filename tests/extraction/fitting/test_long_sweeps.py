import pytest

import ivlab
from tests.extraction.invented_cell import TWO_DIODES, InventedCell


@pytest.mark.parametrize(
    ("cell", "verdict"), [(InventedCell(), "good"), (TWO_DIODES, "approximate")]
)
def test_a_very_long_sweep_is_judged_like_a_short_one(cell, verdict):
    noisy = cell.but(noise=1e-4)
    assert [ivlab.analyze(noisy.light(points=n)).verdict for n in (3000, 9000)] == [verdict] * 2
