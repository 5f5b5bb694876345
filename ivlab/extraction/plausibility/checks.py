"""Run every check of plausibility on the values of one result."""

from collections.abc import Mapping

from ivlab.curves import Curve
from ivlab.extraction.options import Options
from ivlab.extraction.plausibility.given import option_warnings
from ivlab.extraction.plausibility.junction import junction_warnings
from ivlab.extraction.plausibility.output import fill_factor_warnings, output_warnings
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import quantity
from ivlab.wording.labels import within_sentence

# The limits of other values, the code of their warning, and what to check.
_RANGES = {
    "lifetime": (1e-13, 1.0, "lifetime-implausible", "the frequency is in Hz"),
    "band_gap_ev": (0.2, 4.5, "energy-implausible", "the wavelengths are in nm, not Å"),
    "activation_energy_ev": (0.0, 4.5, "energy-implausible", "the temperatures are in °C"),
}


def implausible(values: Mapping[str, Estimate], curve: Curve, options: Options) -> list[Notice]:
    """Return a warning for each value or condition that physics rules out."""
    notices = [
        *fill_factor_warnings(values, curve),
        *option_warnings(values, curve, options),
        *output_warnings(values, curve),
        *junction_warnings(values, curve, options),
    ]
    for name, (low, high, code, right) in _RANGES.items():
        if (found := values.get(name)) and not low <= found.value <= high:
            value = quantity(found.value, found.unit)
            message = f"No solar cell has a {within_sentence(name)} of {value}. Check that {right}."
            notices.append(Notice(code, message))
    return notices
