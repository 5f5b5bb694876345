"""Tell light curves from dark ones, and bring both to ivlab's signs."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.curves.traces import DARK, LIGHT
from ivlab.files.reader.meaning.shape import Shape, averaged, forward_side
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.words.vocabulary import fold

_FAINTEST = 1e-7  # A/cm²: anything less at 0 V is an offset
_LARGEST_OFFSET = 2e-5  # A/cm²: a fast dark sweep can draw this much by charging the cell
_SURELY_LIT = 1e-3  # A/cm²
_LIKE_AN_OFFSET = 2e-3  # of the largest current
_METER_OFFSET = 1e-6  # A


def is_working_cell(shape: Shape) -> bool:
    """Tell whether a curve, in volts, has the knee of a cell that delivers power."""
    return shape.looks_lit and abs(shape.crossing or 0) > 0.15 and shape.fill_factor > 0.3


def is_lit(shape: Shape, density: float | None, name: str, hint: str, notes: Notes) -> bool:
    """Decide from the shape, the density at 0 V and what the file calls the curve.

    The ``hint`` is text that may be about something else. It settles only a faint current.
    """
    says_dark, says_light = (bool(word.search(fold(name))) for word in (DARK, LIGHT))
    if says_dark and not says_light:
        if not (is_working_cell(shape) and shape.share > 0.05 and (density or 1) > _SURELY_LIT):
            return False
        notes.guess(
            "kind-guessed",
            "The file calls this curve dark, but it delivers power and is read as a light "
            "curve. The kind option sets it.",
        )
        return True
    if says_light and not says_dark:
        return True
    lit = shape.looks_lit
    if density is not None:
        floor = _FAINTEST if is_working_cell(shape) else _LARGEST_OFFSET
        lit = density > floor and (lit or (shape.is_clear and density > _SURELY_LIT))
    is_small = abs(shape.at_zero) < _METER_OFFSET
    is_faint = (is_small or shape.share < _LIKE_AN_OFFSET) and (density or 0) < _SURELY_LIT
    lit = lit or (shape.is_flat and not is_small)
    if lit and is_faint and DARK.search(fold(hint)) and not LIGHT.search(fold(hint)):
        notes.assume("The file speaks of the dark, so the faint current at 0 V is an offset.")
        return False
    message = (
        f"Read as a {'light' if lit else 'dark'} curve, since {'a' if lit else 'no clear'} "
        "photocurrent flows at 0 V. The kind option sets it."
    )
    if shape.is_flat:
        notes.guess("kind-guessed", f"{message} The current is flat, as an offset would be too.")
    elif lit and is_faint:
        notes.guess("kind-guessed", f"{message} It is so faint that it may be a meter's offset.")
    else:
        notes.assume(message)
    return lit


def polarity(voltage: FloatArray, current: FloatArray, shape: Shape, lit: bool) -> int:
    """Return the sign of the file's forward voltages, or 0 if this curve does not show it."""
    if not lit:
        return forward_side(voltage, current)
    if shape.crossing is None:
        return shape.side if shape.looks_lit else 0
    reach = np.fmax.reduce(np.abs(voltage))
    return shape.side if shape.looks_lit and abs(shape.crossing) > 0.2 * reach else 0


def oriented(
    voltage: FloatArray, current: FloatArray, side: int, lit: bool, notes: Notes
) -> tuple[FloatArray, FloatArray]:
    """Return the curve with forward bias positive, and generated or forward current positive."""
    if side < 0:
        notes.assume("The file has forward bias negative, so the voltage's sign is changed.")
        voltage = -voltage + 0.0
    elif not side and np.nansum(voltage) < 0:
        notes.assume("The voltage is mostly negative, and is read as written.")
        sizes = np.abs(averaged(voltage, current)[1])
        if not lit and len(sizes) > 9 and sizes[0] > 10 * max(np.median(sizes), sizes[-1]):
            notes.guess(
                "kind-guessed",
                "The steep rise at negative voltage is read as breakdown. If it is the forward "
                "branch of a module with swapped leads, change the signs in a copy of the file.",
            )
    _, ordered = averaged(voltage, current)
    if len(ordered) < 2:
        return voltage, current
    quarter = max(1, len(ordered) // 4)
    rises = ordered[-quarter:].sum() > ordered[:quarter].sum()
    low, high = ordered.min(), ordered.max()
    if lit and high - low < 0.2 * max(-low, high):  # all of it on the plateau
        rises = ordered.mean() < 0
    if rises != lit:
        return voltage, current
    name = "generated" if lit else "forward"
    notes.assume(f"The file has {name} current negative, so the current's sign is changed.")
    return voltage, -current + 0.0
