"""Warnings about EQE, stability, temperature and uncertainty."""

from ivlab.notices.entry import Entry

TITLE = "EQE, stability, temperature and uncertainty"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "eqe-edge-not-reached",
        "caution",
        "The EQE ends before it has fallen at its long-wavelength edge, so it gives no band gap "
        "or radiative Voc, and Jsc may be only a lower bound.",
        "Measure to longer wavelengths, until the EQE is below 1 %.",
    ),
    Entry(
        "eqe-range-short",
        "caution",
        "The cell responds beyond the wavelengths measured, so Jsc is too low by more than 2 %.",
        "Measure a wider range of wavelengths.",
    ),
    Entry(
        "eqe-edge-coarse",
        "caution",
        "The readings at the edge are too far apart or too noisy to fix the band gap within 10 "
        "meV, or Jsc within 0.5 %.",
        "Measure the edge in steps of 10 nm or less.",
    ),
    Entry(
        "eqe-implausible",
        "serious",
        "The EQE is above 105 %, which no ordinary solar cell gives.",
        "Check the calibration of the reference detector, and the unit.",
    ),
    Entry(
        "no-urbach-energy",
        "note",
        "Less than a decade of the EQE's tail stands clear of the noise.",
        "Measure the tail in finer steps and with less noise.",
    ),
    Entry(
        "no-radiative-voc",
        "note",
        "The EQE's tail is too noisy, too short or too wide to give the cell's emission.",
        "Measure further down the tail.",
    ),
    Entry(
        "eqe-not-compared",
        "note",
        "The light curve has no area, or was measured far from one sun or from the EQE's "
        "temperature, so part of the comparison is left out.",
        "Give the area, and add a light curve at one sun.",
    ),
    Entry(
        "jsc-disagrees-with-eqe",
        "caution",
        "The light curve's Jsc and the EQE's differ by more than 10 %.",
        "Check the area and mask, the lamp's calibration and the spectral mismatch.",
    ),
    Entry(
        "voltage-loss-implausible",
        "serious",
        "The light curve's Voc is above the radiative limit of the EQE.",
        "Check that both are of one cell, the number of cells in series, and that no subcell's "
        "EQE is missing.",
    ),
    Entry(
        "no-mismatch",
        "caution",
        "The spectra that were given do not give a mismatch factor, so they correct nothing.",
        "Give both EQEs, and a lamp spectrum that covers the response of both cells.",
    ),
    Entry(
        "efficiency-uncorrected",
        "caution",
        "The mismatch factor was given as an option of the analysis. That leaves the efficiency, "
        "currents and powers as measured, and adds the corrected figures beside them.",
        "Quote the figures named corrected. State the factor for the bench or the sample to have "
        "the efficiency itself corrected.",
    ),
    Entry(
        "uncertainty-incomplete",
        "note",
        "The uncertainty budget leaves out terms whose size was not given, or hysteresis, two-wire "
        "leads or a translation, so the real uncertainty is larger.",
        "State the sizes in the bench file's [calibration] table, or as options of the analysis. "
        "Use four wires, and quote a tracked power.",
    ),
    Entry(
        "not-translated",
        "caution",
        "The curve could not be translated to other conditions. The message says what is missing.",
        "Give the irradiance, the temperature, the series resistance and the temperature "
        "coefficients.",
    ),
    Entry(
        "translation-far",
        "caution",
        "The irradiance was changed by more than 30 %, so the translated figures depend strongly "
        "on Rs.",
        "Measure nearer to the target irradiance.",
    ),
    Entry(
        "translation-incomplete",
        "caution",
        "The translated curve does not reach short circuit, maximum power or open circuit.",
        "Sweep further beyond short and open circuit.",
    ),
    Entry(
        "curve-correction-unknown",
        "caution",
        "The temperature was translated with a curve correction factor of 0, which can put Pmp "
        "off by a few per cent.",
        "Give the factor, or analyse the curve together with a temperature series of the cell.",
    ),
    Entry(
        "no-signal",
        "serious",
        "The quantity that was held or tracked cannot be told from zero.",
        "Check the light and the contacts.",
    ),
    Entry(
        "no-power",
        "serious",
        "The tracked cell gave no power at the end of the record.",
        "Check the light, the contacts and the sign of the current.",
    ),
    Entry(
        "not-steady",
        "caution",
        "The value was still changing at the end of the record, so it is not a stabilised value.",
        "Hold or track for longer.",
    ),
    Entry(
        "efficiency-unknown",
        "note",
        "The area or the irradiance of a track is not known, so it has no efficiency.",
        "Give both.",
    ),
    Entry(
        "light-outages",
        "note",
        "Readings taken while the light was off or the power had dropped out are left out of the "
        "lifetimes.",
        "Nothing, if the lamp was off at those times. Otherwise check the contacts.",
    ),
    Entry(
        "ends-without-power",
        "caution",
        "The power drops to almost nothing at once and stays there, and no light reading says "
        "whether the lamp or the cell failed. Lifetimes that were not reached before end there, "
        "unless the record itself ends at once.",
        "Find out which it was. If it was the lamp, such a lifetime is only a lower bound.",
    ),
    Entry(
        "lifetime-uncertain",
        "caution",
        "The readings do not fix T80 within 4 % or Ts80 within 5 %, at 95 % confidence.",
        "Take more readings, above all in the first hours, and steady the light and the "
        "temperature.",
    ),
    Entry(
        "no-temperature-series",
        "note",
        "The curves span several temperatures, but give no value that depends on temperature.",
        "Measure light curves that reach Isc and Voc at three or more temperatures.",
    ),
    Entry(
        "temperature-span-short",
        "caution",
        "The temperatures span less than 30 K, so the coefficients and the activation energy are "
        "less sure.",
        "Measure over 30 K or more.",
    ),
    Entry(
        "temperature-in-kelvin",
        "caution",
        "Some curves of a cold series have temperatures that were read as °C, but the Voc of the "
        "coldest. The series takes them as kelvin.",
        "Give each file's temperature its unit.",
    ),
    Entry(
        "isc-not-linear",
        "caution",
        "Isc lies more than 1.5 % off its line against temperature. Most often the light was not "
        "the same for all curves, which puts every coefficient and the activation energy off.",
        "Give each curve the irradiance at which it was measured.",
    ),
    Entry(
        "voc-saturates",
        "note",
        "Voc stops rising in the cold, so the coldest curves are left out of the coefficients and "
        "the activation energy.",
        "Nothing. Saturation often comes from a barrier at a contact.",
    ),
    Entry(
        "voc-not-linear",
        "serious",
        "Voc does not fall along a straight line as the cell warms, so there is no activation "
        "energy.",
        "Check the temperatures and that the light stayed the same, and add warmer curves.",
    ),
    Entry(
        "temperature-coefficient-implausible",
        "caution",
        "The series gives an activation energy or a Voc coefficient that no cell has. Most often "
        "its temperatures are kelvin that were read as °C.",
        "Check the unit of the temperatures, and the number of cells in series.",
    ),
    Entry(
        "curves-do-not-coincide",
        "caution",
        "With the best curve correction factor, the translated curves still differ by more than "
        "the 0.5 % in Pmp that IEC 60891 allows.",
        "Use a narrower range of temperatures, and check that the cell did not change between the "
        "curves.",
    ),
    Entry(
        "no-trap-energy",
        "note",
        "The spectra show no step in capacitance that moves with temperature at four or more "
        "temperatures.",
        "Measure more temperatures and a wider range of frequencies.",
    ),
)
