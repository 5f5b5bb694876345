"""Warnings about the bench and its instruments."""

from ivlab.notices.entry import Entry

TITLE = "The bench"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "found-live",
        "note",
        "A source was on, or the shutter open, when the bench was opened. It was switched off.",
        "If a cell was connected, check it for damage.",
    ),
    Entry(
        "unclean-exit",
        "note",
        "The last process that used the bench was killed, or could not leave the bench safe.",
        "Look at the last run file, which holds the readings up to that moment.",
    ),
    Entry(
        "taken-over",
        "note",
        "The same program had this bench open and idle. That bench was made safe and closed.",
        "Use the newer bench. A `with` block closes a bench by itself.",
    ),
    Entry(
        "instrument-absent",
        "note",
        "An instrument that was not in use did not answer. Runs that need it are refused.",
        "Switch it on before such a run. There is no need to open the bench again.",
    ),
    Entry(
        "not-guarded",
        "caution",
        "If this process is killed, no guard process can switch the source off.",
        "Define your own drivers in a module that can be imported. After a crash, run `ivlab off`.",
    ),
    Entry(
        "reference-no-signal",
        "caution",
        "The reference cell or diode gave no real signal, so its reading was not recorded.",
        "Check that the lamp is on, and that the reference is plugged in and not shaded.",
    ),
    Entry(
        "temperature-no-signal",
        "caution",
        "A temperature sensor gave no real signal, so its reading was not recorded.",
        "Check the sensor's leads and its scale, or give the sample's temperature.",
    ),
    Entry(
        "temperature-not-measured",
        "caution",
        "The operator set the temperature, and no sensor measured it. The set value is recorded.",
        "Wire a temperature sensor to the scanner, or use a stage that ivlab can read.",
    ),
    Entry(
        "temperature-differs",
        "caution",
        "The stage was off, and more than 2 K away from the temperature stated for the sample.",
        "Set the stage's temperature, wait for it to cool, or state no temperature.",
    ),
    Entry(
        "temperature-drift",
        "caution",
        "The stage moved away from its set point during the run.",
        "Check the stage's cooling and its gains. The lamp may be heating it.",
    ),
    Entry(
        "light-off-level",
        "caution",
        "The reference reads more than 10 % away from the level that the lamp should give.",
        "Check that the reference is in the light, and calibrate against a certified cell.",
    ),
    Entry(
        "light-warming-up",
        "caution",
        "The solar simulator reported that it was still warming up.",
        "Wait, or raise warm_up in the bench file.",
    ),
    Entry(
        "light-failed",
        "serious",
        "At the end of the run the lamp was off or reported a fault, or the shutter was closed.",
        "Check both, and that a solar simulator's recipe outlasts the run. Then measure again.",
    ),
    Entry(
        "pixel-lost",
        "serious",
        "At the end of the run the pixel's relay was open.",
        "Check the relay board's power and cable. Then measure again.",
    ),
    Entry(
        "conditions-unconfirmed",
        "caution",
        "At the end of the run the lamp, the shutter or the relay board did not answer.",
        "Check their power and cables. Measure again if the current falls suddenly in the curve.",
    ),
    Entry(
        "calibration-old",
        "note",
        "The light's calibration is older than the bench file allows.",
        "Calibrate the light against a certified cell again.",
    ),
    Entry(
        "calibration-damaged",
        "caution",
        "The stored calibration of the light cannot be read, and is not used.",
        "Calibrate the light against a certified cell again.",
    ),
)
