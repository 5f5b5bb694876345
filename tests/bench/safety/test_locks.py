from unittest.mock import Mock

import pytest

import ivlab
from ivlab.bench.safety.locks import BenchLock


def test_a_user_with_no_name_is_still_given_as_the_owner(monkeypatch):
    monkeypatch.setattr("getpass.getuser", Mock(side_effect=KeyError))
    (first := BenchLock(["COM3"])).acquire()
    with pytest.raises(ivlab.BenchError, match=r"COM3 is in use by .* of an unknown user"):
        BenchLock(["COM3"]).acquire()
    first.release(safe=True)
