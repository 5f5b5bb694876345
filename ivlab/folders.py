"""Where ivlab finds its own files and keeps its state."""

import os
from pathlib import Path

import platformdirs


def state_folder() -> Path:
    """Return the folder for locks and remembered settings; ``IVLAB_HOME`` overrides it."""
    return Path(os.environ.get("IVLAB_HOME") or platformdirs.user_state_dir("ivlab", False))


def configs_folder() -> Path:
    """Return the built-in benches, cells and recipes, in a wheel or in a checkout."""
    package = Path(__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def data_folder() -> Path:
    """Return the window's default folder for runs, which is the same wherever ivlab is started."""
    home = os.environ.get("IVLAB_HOME")
    return Path(home, "runs") if home else platformdirs.user_documents_path() / "ivlab"
