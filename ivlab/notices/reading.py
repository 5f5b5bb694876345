"""Warnings about reading a data file."""

from ivlab.notices.entry import Entry

TITLE = "Reading files"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "unit-guessed",
        "caution",
        "A column or a temperature has no unit, and only the size of its numbers suggested one.",
        "Check the unit that the message names. If it is wrong, give the units.",
    ),
    Entry(
        "columns-guessed",
        "caution",
        "The titles do not say what the columns are. They were chosen by their numbers, although "
        "there were others to choose from, or a plain C and R were taken to be in parallel.",
        "Check the columns that the message names. If they are wrong, choose the columns.",
    ),
    Entry(
        "kind-guessed",
        "caution",
        "The kind of curve is in doubt. For example, a curve that the file calls dark delivers "
        "power, a photocurrent is as small as the offset of a meter, or a current rises and falls "
        "again within one sweep.",
        "If the kind is wrong, choose the kind.",
    ),
    Entry(
        "order-guessed",
        "caution",
        "A return sweep shares its voltage column with another sweep, and was turned round to "
        "fit it.",
        "Look at the curve. If it is wrong, give each sweep its own voltage column.",
    ),
    Entry(
        "header-mismatch",
        "caution",
        "The data differ from the file's own Voc or Isc by more than 5 %, or from its area by "
        "more than 2 %, or the area gives a good cell an impossible power, or the header gives "
        "two different areas under one name.",
        "Check the columns, the units and the area.",
    ),
    Entry(
        "header-not-believed",
        "caution",
        "An area, temperature, irradiance or number of cells in the file is zero or impossible, "
        "or cannot be matched to a curve. It is not used.",
        "Give the right value yourself.",
    ),
    Entry(
        "light-changed",
        "caution",
        "A column of irradiance, or a reference cell's signal, varies by more than 5 % within "
        "one sweep.",
        "Measure again in steady light before you quote the fill factor or a fit.",
    ),
    Entry(
        "rows-left-out",
        "caution",
        "Some rows lack a readable value, or name a curve of fewer than three points, or the last "
        "row is cut short. They are left out.",
        "Look at the line that the message names.",
    ),
    Entry(
        "table-left-out",
        "caution",
        "One of the file's tables looks like a curve, but could not be read.",
        "If you need that table, follow the advice in the message.",
    ),
    Entry(
        "no-loss-column",
        "caution",
        "A table of capacitance against frequency has no resistance, conductance or loss, so the "
        "impedance is that of a pure capacitor.",
        "Export the meter's second reading too, or choose the column that holds it.",
    ),
    Entry(
        "relative-power",
        "note",
        "A log gives its power or efficiency divided by the first or the largest value. Times "
        "such as T80 hold, but there is no power and no efficiency.",
        "For those, read a log that is not normalised.",
    ),
    Entry(
        "reader-failed",
        "note",
        "A reader that a plug-in added failed when it was asked about the file, and was skipped.",
        "Tell the author of the plug-in.",
    ),
    Entry(
        "repeats-differ",
        "caution",
        "Curves that were pooled as repeats differ by more than 2 %.",
        "Pool only repeats on one cell.",
    ),
)
