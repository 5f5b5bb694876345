"""Warnings about C-V curves and impedance spectra."""

from ivlab.notices.entry import Entry

TITLE = "C-V and impedance"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "area-unknown",
        "caution",
        "Without the area, a C-V curve gives no doping and no depth.",
        "Give the area.",
    ),
    Entry(
        "mott-schottky-curved",
        "caution",
        "1/C² is not one straight line, so the values depend on the range of bias.",
        "Read the doping profile, or choose the range to fit.",
    ),
    Entry(
        "built-in-voltage-undetermined",
        "caution",
        "The line's intercept is unphysical or lost in its error.",
        "Remove the fixture's capacitance, and fit nearer to 0 V.",
    ),
    Entry(
        "doping-undetermined",
        "caution",
        "The slope of 1/C² is lost in the error of the series resistance.",
        "Measure at a second frequency.",
    ),
    Entry(
        "fully-depleted",
        "caution",
        "The absorber is depleted through its whole thickness, so it shows no doping.",
        "Quote the thickness only.",
    ),
    Entry(
        "cv-forward-bias",
        "caution",
        "The fit reaches a bias where diffusion capacitance may count.",
        "Measure in reverse bias.",
    ),
    Entry(
        "series-resistance-uncorrected",
        "caution",
        "The readings are lossy, and the series resistance is not known.",
        "Measure at a second frequency, or give the series resistance.",
    ),
    Entry(
        "frequency-dependent",
        "caution",
        "Traps, ions or a contact add to the capacitance of the depleted layer.",
        "Trust the frequencies at which the capacitance levels off.",
    ),
    Entry(
        "impedance-undetermined",
        "caution",
        "The range of frequency does not fix the values that are named.",
        "Widen the range, or change the bias.",
    ),
    Entry(
        "impedance-misfit",
        "caution",
        "The circuit misses the spectrum by more than 1 % and by more than its noise.",
        "Let ivlab choose the model, and look at the relaxation times.",
    ),
    Entry(
        "kramers-kronig",
        "caution",
        "No steady linear circuit explains the spectrum: the cell drifted, or the signal was "
        "too large or too noisy.",
        "Let the cell settle, and use a smaller signal.",
    ),
    Entry(
        "long-base",
        "caution",
        "A long-base diode fits the spectrum better than the arc that was asked for.",
        'Choose the model "long-base" or "auto".',
    ),
    Entry(
        "long-base-possible",
        "note",
        "The spectrum cannot rule out a long base, whose lifetime would be twice the value given.",
        "Measure to a higher frequency.",
    ),
    Entry(
        "lifetime-undetermined",
        "note",
        "The spectrum gives no lifetime. The message says why.",
        "Measure in forward bias, with a C-V curve of the same cell.",
    ),
)
