"""From a bench file to opened instruments by role, their limits and their safe state."""

from importlib.util import find_spec
from pathlib import Path

from ivlab.errors import BenchError


def _refuse_hidden(package: str, own_file: str) -> None:
    """Raise an error if a module of the user's has the name of one of our packages."""
    # Looked up, not imported: a user's module of this name may itself talk to instruments.
    spec = find_spec(package)
    if spec and spec.origin and not Path(spec.origin).with_name(own_file).is_file():
        raise BenchError(
            f"Your own module {spec.origin} hides ivlab's {package!r} package, so no bench can "
            "be opened. Rename yours, or run from another folder."
        )


_refuse_hidden("drivers", "roles.py")
_refuse_hidden("sim_instruments", "rack.py")
