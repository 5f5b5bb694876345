"""Recognise a number that the user probably gave in another customary unit."""

_HOTTEST_USUAL_C = 150.0
_HOTTEST_USUAL_K = 500.0


def kelvin_for_celsius(temperature_c: float) -> str | None:
    """Return a sentence if this temperature looks like one in kelvin."""
    if not _HOTTEST_USUAL_C < temperature_c < _HOTTEST_USUAL_K:
        return None
    return (
        f"A temperature of {temperature_c:g} °C is very hot for a solar cell. "
        f"If you meant {temperature_c:g} K, that is {temperature_c - 273.15:.4g} °C."
    )


def likely_mistake(name: str, value: float) -> str | None:
    """Return a sentence that names the unit which was probably meant, or None.

    This is for asking the user as they type. Such a value may still be right.
    """
    if name.endswith(("temperature", "temperature_c")):
        return kelvin_for_celsius(value)
    if name.endswith("irradiance") and value in (1, 100):
        other = "1 sun" if value == 1 else "100 mW/cm²"
        return f"{value:g} W/m² is dim light. If you meant {other}, that is 1000 W/m²."
    if name == "suns" and value in (100, 1000):
        other = "100 mW/cm²" if value == 100 else "1000 W/m²"
        return f"{value:g} suns is concentrated light. If you meant {other}, that is 1 sun."
    if name == "area_cm2" and value < 1e-4:
        return f"{value:g} cm² is a very small cell. If you meant m², that is {value * 1e4:g} cm²."
    return None
