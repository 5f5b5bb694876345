"""Random cells that break the one-diode model, in each of the ways that real cells do.

Each kind returns the cell's true parameters and its dense curve, made with none of ivlab's code.
"""

import numpy as np

from tests.extraction.cells import log_uniform, one_diode, thermal
from tests.extraction.imperfect_cells import Dense, distributed, imperfect, random_thin_film

WRONG = {"ideality": 0.05, "resistance_series": 0.15}  # how far off a value is wrong


def _plain_cell(rng):
    v_oc, ideality = rng.uniform(0.55, 1.1), rng.uniform(1.0, 1.8)
    photocurrent = log_uniform(rng, 1e-3, 5)
    saturation, scale = photocurrent * np.exp(-v_oc / (ideality * thermal())), v_oc / photocurrent
    series, shunt = scale * log_uniform(rng, 0.015, 0.15), scale * log_uniform(rng, 40, 3000)
    return one_diode(photocurrent, saturation, ideality, series, shunt), v_oc


def _less(cell, v_oc, lost):
    """Return the curve of a cell that also loses ``lost(Vd/Voc)`` of its photocurrent."""
    slope = cell["ideality"] * thermal()
    junction = np.linspace(-0.5 * v_oc, v_oc + 2.5 * slope, 20_001)
    current = cell["photocurrent"] * (1 - lost(junction / v_oc))
    current -= cell["saturation_current"] * np.expm1(junction / slope)
    current -= junction / cell["resistance_shunt"]
    return Dense(junction - current * cell["resistance_series"], current)


def hecht_collection(rng):
    cell = random_thin_film(rng)
    return cell, imperfect(cell)


def recombination_in_the_i_layer(rng):
    """The loss of Merten et al. (1998), which is not the collection model of ivlab."""
    cell, v_oc = _plain_cell(rng)
    size, built_in = log_uniform(rng, 0.005, 0.06), rng.uniform(1.25, 1.6)
    return cell, _less(cell, v_oc, lambda share: size / (built_in - share))


def second_diode(rng):
    """One ideality stands for both diodes, so only Rs can be wrong."""
    cell, v_oc = _plain_cell(rng)
    share, photocurrent = rng.uniform(0.03, 0.6), cell["photocurrent"]
    cell |= {
        "ideality": 1.0,
        "saturation_current": (1 - share) * photocurrent * np.exp(-v_oc / thermal()),
        "saturation_current_2": share * photocurrent * np.exp(-v_oc / (2 * thermal())),
    }
    return {"resistance_series": cell["resistance_series"]}, imperfect(cell)


def spread_resistance(rng):
    cell = _plain_cell(rng)[0]
    return cell, distributed(cell)


def shunt_that_is_not_ohmic(rng):
    cell, v_oc = _plain_cell(rng)
    size, power = log_uniform(rng, 0.01, 0.15), rng.uniform(2, 3.5)
    return cell, _less(cell, v_oc, lambda share: size * np.sign(share) * np.abs(share) ** power)


def slight_barrier(rng):
    """A contact that blocks too little to make an S. Its Rs is that at open circuit."""
    cell, v_oc = _plain_cell(rng)
    cell |= {
        "saturation_current_barrier": cell["photocurrent"] * log_uniform(rng, 0.3, 3),
        "ideality_barrier": 1.5,
        "resistance_barrier": v_oc / cell["photocurrent"] * rng.uniform(0.1, 0.3),
    }
    return {"ideality": cell["ideality"]}, imperfect(cell)


KINDS = (
    hecht_collection,
    recombination_in_the_i_layer,
    second_diode,
    spread_resistance,
    shunt_that_is_not_ohmic,
    slight_barrier,
)


def random_sweep(rng):
    """Return the points, start and stop of a sweep such as labs make."""
    return int(rng.choice([50, 100, 200])), rng.choice([0, -0.1, -0.2]), rng.choice([1, 1.03, 1.08])


def wrong_values(result, cell):
    """Return how many of its own standard errors each wrong ideality or Rs is off."""
    quoted = {
        name: result.values[name] for name in WRONG.keys() & cell.keys() & result.values.keys()
    }
    return [
        abs(found.value - cell[name]) / found.stderr
        for name, found in quoted.items()
        if abs(found.value / cell[name] - 1) > WRONG[name]
    ]
