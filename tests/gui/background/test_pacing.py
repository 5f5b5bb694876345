import sys

import pytest

from ivlab.gui.background.pacing import giving_way


def work():
    pass


@pytest.mark.parametrize("succeeds", [True, False])
def test_work_waits_at_every_call_until_a_wait_is_in_vain(succeeds):
    waits = []

    def wait():
        waits.append(succeeds)
        return succeeds

    with giving_way(wait):
        for _ in range(20):
            work()
    assert len(waits) >= 20 if succeeds else len(waits) == 1
    assert sys.getprofile() is None
