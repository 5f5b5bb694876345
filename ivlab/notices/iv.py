"""Warnings about I-V and Suns-Voc curves and their fits."""

from ivlab.notices.entry import Entry

TITLE = "I-V curves and fits"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "points-flagged",
        "note",
        "Points that the instrument or the file marked as bad were left out.",
        "The message names the flags. If many points are lost, remove the cause and measure again.",
    ),
    Entry(
        "points-not-finite",
        "note",
        "Points with a missing or infinite reading were left out.",
        "Check the file if many points are lost.",
    ),
    Entry(
        "points-left-out",
        "note",
        "Points that are flagged, or that this analysis cannot use, were left out.",
        "Check the measurement if many points are lost.",
    ),
    Entry(
        "figures-unconfirmed",
        "caution",
        "Few points lie between the knee and open circuit, and the sweep has bad readings or no "
        "model follows it. Voc and Pmp may be more than 0.5 % off.",
        "Measure again with 50 points or more.",
    ),
    Entry(
        "bad-readings",
        "note",
        "Dropouts or spikes lie far off the curve and were left out. The chart and the table "
        "left_out show them.",
        "If they recur, check the probes, the cables and the lamp.",
    ),
    Entry(
        "clipping",
        "note",
        "The current stays level at the instrument's limit. Those points were left out.",
        "Raise the current limit if you need that part of the curve.",
    ),
    Entry(
        "reverse-breakdown",
        "note",
        "The reverse current runs away from a straight line. Those points were left out of the "
        "fit.",
        "Avoid deep reverse bias, which can damage a cell.",
    ),
    Entry(
        "fit-range-narrowed",
        "note",
        "The model cannot follow a dark curve in deep reverse bias, so that part was left out of "
        "the fit.",
        "Give a fit range to choose the points yourself.",
    ),
    Entry(
        "lamp-drift",
        "note",
        "The reference cell shows that the light was off by more than 0.5 % in the sweep. The "
        "curve was corrected.",
        "Let the lamp warm up for longer.",
    ),
    Entry(
        "lamp-unsteady",
        "serious",
        "The reference cell's reading changed by more than 30 % in the sweep, which is too much "
        "to correct.",
        "Check the lamp and the reference cell, and measure again.",
    ),
    Entry(
        "voc-extrapolated",
        "caution",
        "The sweep stops short of open circuit, so Voc is extrapolated.",
        "Sweep to a higher voltage.",
    ),
    Entry(
        "isc-extrapolated",
        "caution",
        "The sweep stops short of 0 V, so Isc is extrapolated.",
        "Start the sweep at or below 0 V if the instrument can.",
    ),
    Entry(
        "voc-not-reached",
        "caution",
        "The sweep stays far from open circuit, so there is no Voc and no fill factor.",
        "Sweep to a higher voltage, and check the contacts.",
    ),
    Entry(
        "isc-not-reached",
        "caution",
        "The sweep stays far from 0 V, so there is no Isc and no fill factor.",
        "Start the sweep at or below 0 V, or raise the current limit.",
    ),
    Entry(
        "mpp-not-reached",
        "caution",
        "The sweep does not pass the maximum power point, so there is no Pmp and no efficiency.",
        "Extend the sweep, and check the contacts.",
    ),
    Entry(
        "mpp-coarse",
        "caution",
        "The points round the maximum power point are more than 12 % of Vmp apart, so Pmp is "
        "rough.",
        "Measure more points.",
    ),
    Entry(
        "resistive",
        "caution",
        "The light curve is nearly a straight line. The cell is shunted or badly contacted.",
        "Check the probes.",
    ),
    Entry(
        "s-shape",
        "caution",
        "The light curve has an S or a step. The figures of merit hold, but there are no "
        "parameters.",
        "For a blocking contact, try the s-shape model. For a module, look for shade or a weak "
        "cell.",
    ),
    Entry(
        "barrier-undetermined",
        "caution",
        "The s-shape model was asked for, but the sweep does not show both bends of an S. There "
        "are no parameters.",
        "Sweep further into forward bias, or use another model.",
    ),
    Entry(
        "several-junctions",
        "note",
        "The voltage is more than one junction gives, as in a tandem. The ideality is the sum of"
        " those of the junctions.",
        "Nothing is needed for a tandem. For a small module, give the number of cells in series.",
    ),
    Entry(
        "cell-count",
        "caution",
        "Voc is above 6 V a cell, so the number of cells in series is wrong or missing. The "
        "ideality is too large by that factor.",
        "Give the number of cells in series.",
    ),
    Entry(
        "ideality-implausible",
        "caution",
        "The ideality is outside 0.6 to 6, which no junction has.",
        "Check the number of cells in series, the temperature and the unit of voltage.",
    ),
    Entry(
        "current-offset",
        "note",
        "A dark curve carries a current at 0 V. It was fitted as a constant.",
        "Shield the cell from stray light, or sweep more slowly.",
    ),
    Entry(
        "residual-structure",
        "caution",
        "The model misses a light curve by more than 0.3 % of Isc, or a dark curve by more than 5"
        " %. Its parameters are only effective values.",
        "Let ivlab choose the model, or check that the cell and the light were steady.",
    ),
    Entry(
        "poor-fit",
        "caution",
        "The model is far from the curve, so the verdict is unfit and there are no parameters. "
        "Any figures of merit still hold.",
        "Try another model or a narrower fit range.",
    ),
    Entry(
        "fit-failed",
        "caution",
        "The method could not be applied to this curve, so there are figures of merit but no "
        "parameters.",
        "The message says what the method lacks.",
    ),
    Entry(
        "undetermined",
        "note",
        "The data cannot fix some parameters, so they are left out.",
        "Use a wider sweep, less noise or a simpler model.",
    ),
    Entry(
        "series-undetermined",
        "note",
        "The data cannot fix the series resistance. An upper limit is given if there is one.",
        "Sweep further into forward bias, or use brighter light.",
    ),
    Entry(
        "shunt-undetermined",
        "note",
        "The data cannot fix the shunt resistance, so a lower limit is given.",
        "Sweep into reverse bias, or measure a dark curve.",
    ),
    Entry(
        "at-bound",
        "caution",
        "A parameter rests on a bound that you gave. It counts as held, and has no error.",
        "Widen the bound if you did not mean to hold the parameter.",
    ),
    Entry(
        "not-converged",
        "caution",
        "The fit was still improving slowly when it stopped.",
        "Use a simpler model.",
    ),
    Entry(
        "option-ignored",
        "caution",
        "An option that you gave does not apply to this model or method.",
        "Leave it out, or choose a model and method that use it.",
    ),
    Entry(
        "green-out-of-range",
        "note",
        "The cell is outside the range of Green's expressions, so the split of the fill factor's "
        "loss is rough or left out.",
        "Use the loss budget of a joint fit instead.",
    ),
    Entry(
        "datta-deviation",
        "note",
        "The fit by Datta's method deviates by more than the 0.1 % that the paper accepts.",
        "Use the least-squares method.",
    ),
    Entry(
        "datta-no-root",
        "caution",
        "Datta's equations have no physical solution. The closest physical parameters are given.",
        "Use the least-squares method.",
    ),
    Entry(
        "area-shunt",
        "caution",
        "The shunt makes up more than a fifth of the series resistance that the area method gives.",
        "Use the least-squares method.",
    ),
    Entry(
        "area-ideality",
        "caution",
        "The area method assumed an ideality of 1, and its series resistance depends strongly on "
        "that.",
        "Give the ideality.",
    ),
    Entry(
        "area-negative",
        "caution",
        "The area method gives a negative series resistance, which is left out.",
        "Check the ideality that you gave, or use brighter light.",
    ),
    Entry(
        "hallam-range",
        "caution",
        "The dark sweep lacks a region that Hallam's method reads.",
        "Sweep from −0.6 V a cell up to where Rs dominates, or use the least-squares method.",
    ),
    Entry(
        "hysteresis",
        "caution",
        "The forward and reverse sweeps differ in power by more than 3 %, usually because of slow"
        " ions. Neither is the steady output.",
        "Quote the value at which maximum power tracking settles.",
    ),
    Entry(
        "capacitive-error",
        "caution",
        "The sweeps were too fast for the cell's capacitance, so each is more than 0.5 % from the"
        " steady power.",
        "Sweep more slowly, or quote p_mp_steady, the mean of both directions, if it is given.",
    ),
    Entry(
        "ideality-varies",
        "note",
        "The ideality of a Suns-Voc curve changes with the light. The one given holds for the "
        "decade below one sun.",
        "Read the local ideality, or use the two-diode model.",
    ),
    Entry(
        "isc-unknown",
        "note",
        "The light levels of a Suns-Voc curve are known only in suns, so there is no saturation "
        "current and no shunt.",
        "Analyse it together with a light curve of the same cell.",
    ),
    Entry(
        "pseudo-curve-undetermined",
        "note",
        "There is no pseudo fill factor, because Isc at one sun is unknown or the levels are far "
        "from one sun.",
        "Measure from about 0.03 to 1 sun, or add a light curve.",
    ),
    Entry(
        "pseudo-curve-extrapolated",
        "caution",
        "The light levels do not span the pseudo curve, so its figures are extrapolated.",
        "Measure from about 0.03 to 1 sun.",
    ),
    Entry(
        "flash-uncorrected",
        "caution",
        "The flash is so fast that the charge stored in a silicon wafer shifts Voc, and this was "
        "not corrected.",
        "Give the thickness and the doping of the wafer.",
    ),
    Entry(
        "stored-charge",
        "note",
        "The correction of a flash for stored charge is more than 2 % of the light.",
        "Make sure that the thickness and the doping are right, or use a slower flash.",
    ),
    Entry(
        "flash-branches-differ",
        "caution",
        "After the correction for stored charge, the rise and the decay of the flash still give "
        "different curves.",
        "Check the thickness and the doping.",
    ),
    Entry(
        "joint-misfit",
        "caution",
        "One circuit misses a light curve by more than 0.5 % of Isc, or another curve by more "
        "than 5 %. There is no loss budget.",
        "Use the fit of each curve by itself.",
    ),
    Entry(
        "light-dark-crossing",
        "caution",
        "The light and dark curves cross, so they share no parameters and the joint fit is unfit.",
        "Use the fit of each curve by itself, with the collection model for the light curve.",
    ),
    Entry(
        "no-joint-fit",
        "caution",
        "No circuit could be fitted to the sample's curves.",
        "The message says what is missing or unsuitable.",
    ),
    Entry(
        "no-loss-budget",
        "note",
        "There is no loss budget: it needs a light curve, and a circuit that can be trusted.",
        "Measure a light curve, or read the reason for the verdict.",
    ),
    Entry(
        "curve-left-out",
        "note",
        "The joint fit leaves out a curve that was excluded, or whose temperature or units do not"
        " match the others.",
        "The message says what the curve lacks.",
    ),
    Entry(
        "mixed-samples",
        "serious",
        "The curves name different samples or areas, but were fitted as one cell.",
        "Analyse each cell by itself.",
    ),
    Entry(
        "methods-disagree",
        "caution",
        "Two methods or routes give values that differ by more than their errors and known biases.",
        "The table cross_check gives the usual cause.",
    ),
)
