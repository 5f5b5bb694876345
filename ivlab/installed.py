"""Find what other installed packages add to ivlab through their entry points.

Each group is loaded by the layer that needs it, on first use. So reading a file never imports a
plug-in's driver, and no data, bench or recipe file can choose what is imported.
"""

import logging
import threading
from collections.abc import Callable
from typing import Any

DRIVERS = "ivlab.drivers"
SIMULATORS = "ivlab.simulators"
MEASUREMENTS = "ivlab.measurements"
READERS = "ivlab.readers"

problems: list[str] = []  # one sentence for each entry point that was skipped
_loaded: set[str] = set()
_lock = threading.RLock()


def load_additions(group: str, add: Callable[[Any], object]) -> None:
    """Pass each class of this group to ``add``, once. One that fails is named and skipped."""
    with _lock:
        if group in _loaded:
            return
        _loaded.add(group)
        from importlib.metadata import entry_points

        for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
            try:
                add(entry.load())
            except (Exception, SystemExit) as error:
                package = f" of the package {entry.dist.name}" if entry.dist else ""
                problems.append(
                    f"The plug-in {entry.name!r}{package} was skipped, because it failed to load "
                    f"({type(error).__name__}: {error}). Repair or uninstall it."
                )
                logging.getLogger("ivlab").warning(problems[-1])
