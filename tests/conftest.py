import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("IVLAB_REFERENCE_DATA")
    if not folder or not Path(folder, "manifest.json").is_file():
        pytest.skip("IVLAB_REFERENCE_DATA does not name the reference data folder")
    return Path(folder)


@pytest.fixture(autouse=True)
def private_state(tmp_path_factory, monkeypatch):
    """Keep locks and remembered settings away from the user's own."""
    monkeypatch.setenv("IVLAB_HOME", str(tmp_path_factory.mktemp("home")))
    monkeypatch.delenv("COLUMNS", raising=False)  # it would change the layout of the output


@pytest.fixture(scope="session", autouse=True)
def computer_may_sleep(tmp_path_factory):
    """Put idle scripts in place of the programs that keep it awake, for child processes too."""
    folder = tmp_path_factory.mktemp("programs")
    for name in ("systemd-inhibit", "caffeinate"):
        (folder / name).write_text("#!/bin/sh\n")
        (folder / name).chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        yield


@pytest.fixture
def own_catalogues():
    """Forget the plug-ins that a test registers."""
    from drivers.catalogue import DRIVERS
    from ivlab.files.reader.plugins import _READERS
    from ivlab.procedures.catalogue import MEASUREMENTS
    from sim_instruments.catalogue import _ADDRESSES, _MODELS

    catalogues = (DRIVERS, _READERS, MEASUREMENTS, _ADDRESSES, _MODELS, *_MODELS.values())
    before = [dict(catalogue) for catalogue in catalogues]
    yield
    for catalogue, entries in zip(catalogues, before, strict=True):
        catalogue.clear()
        catalogue.update(entries)
