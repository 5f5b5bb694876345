"""Short texts that several views use."""

from typing import Any

ROLE_NAMES = {
    "smu": "Source-meter",
    "scanner": "Scanner",
    "lcr": "LCR meter",
    "lockin": "Lock-in",
    "load": "Electronic load",
    "source": "Bias source",
    "light": "Light",
}


def roughly(seconds: float) -> str:
    """Return a duration with no more digits than an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return str(value).removesuffix(".0")
