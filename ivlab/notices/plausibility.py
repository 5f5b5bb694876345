"""Warnings about values and inputs that physics rules out."""

from ivlab.notices.entry import Entry

TITLE = "Implausible values"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "efficiency-implausible",
        "serious",
        "An efficiency is above 34 % for one junction in sunlight, 50 % for any cell, or 60 % "
        "in dim light. Below −40 °C, one junction counts as any cell.",
        "Check the units of the area, the irradiance and the current.",
    ),
    Entry(
        "low-efficiency-implausible",
        "caution",
        "The efficiency is under 0.34 %, although Voc and fill factor are those of a good cell.",
        "Check that the area is in cm² and the irradiance in W/m², and the unit of the current.",
    ),
    Entry(
        "current-density-implausible",
        "serious",
        "Jsc is more than 5 % above what sunlight can give to one junction with this Voc, or more "
        "than the light can give to any cell. Without an irradiance, it is above 10 A/cm².",
        "Check the unit of the current, the area, the mask and the calibration of the light. For a "
        "concentrator cell, give the irradiance.",
    ),
    Entry(
        "fill-factor-implausible",
        "serious",
        "The fill factor is below 0 or above 93 % (99 % below −40 °C).",
        "Keep the light steady, and sweep more slowly.",
    ),
    Entry(
        "voltage-implausible",
        "serious",
        "Voc is above the band gap that was given, or the bias of a C-V curve would destroy its "
        "layer.",
        "Check the unit of the voltage and the number of cells in series.",
    ),
    Entry(
        "temperature-implausible",
        "serious",
        "The temperature is between 150 and 500 °C, and is probably in kelvin.",
        "Give the temperature in °C.",
    ),
    Entry(
        "doping-implausible",
        "serious",
        "The doping of a C-V curve is outside 1e11 to 1e20 cm⁻³, or the doping that was given for "
        "a flash is above 1e19 cm⁻³.",
        "Check the units of the capacitance and the area, or that the doping is in cm⁻³.",
    ),
    Entry(
        "capacitance-implausible",
        "serious",
        "A C-V curve gives a capacitance above 1 mF, or a layer thinner than 1 nm.",
        "Check the units of the capacitance and the area.",
    ),
    Entry(
        "thickness-implausible",
        "serious",
        "The thickness that was given is far less than the depleted layer of a C-V curve, or is "
        "not that of a silicon wafer under a flash.",
        "Give the thickness in µm.",
    ),
    Entry(
        "translation-implausible",
        "serious",
        "A temperature coefficient that was given is one that no cell has, so the translated "
        "figures are wrong.",
        "Give the coefficients in V/K and A/K, for the whole device. That of Voc is negative.",
    ),
    Entry(
        "built-in-voltage-implausible",
        "serious",
        "The built-in voltage is above the band gap, or above 2 V if that is not known.",
        "Remove the fixture's capacitance, and check the number of cells in series.",
    ),
    Entry(
        "lifetime-implausible",
        "serious",
        "The lifetime is under 0.1 ps or over 1 s.",
        "Check the units of the frequency and the impedance.",
    ),
    Entry(
        "energy-implausible",
        "serious",
        "A band gap or an activation energy is outside what solar cells have.",
        "Check the units of the wavelength or the temperature.",
    ),
)
