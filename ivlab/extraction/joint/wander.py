"""The error that a joint fit gains when the temperature wanders between its curves.

One kelvin moves a curve by about 2 mV a cell. That is one error for a whole curve, so it does not
average out over the points as their noise does.
"""

import math

import numpy as np

from ivlab.extraction.fitting.uncertainty import student_factor
from ivlab.extraction.joint.fit import JointFit


def wander_errors(joint: JointFit) -> dict[str, float]:
    """Return each coordinate's standard error, from the offsets of voltage between the curves."""
    solution, members = joint.fit.solution, joint.members
    if len(members) < 2:
        return {}
    pulls = np.zeros((len(solution.residuals), len(members)))
    start = 0
    for column, member in enumerate(members):
        pull = member.pull_of_voltage(joint.fit.parameters)
        pulls[start : start + len(pull), column] = pull
        start += len(pull)
    sizes = np.linalg.norm(solution.jacobian, axis=0) + 1e-300
    made_up = np.linalg.lstsq(solution.jacobian / sizes, pulls, rcond=1e-10)[0] / sizes[:, None]
    # The part of the offsets that the parameters cannot make up for stays in the residuals.
    directions, strengths, _ = np.linalg.svd(
        pulls - solution.jacobian @ made_up, full_matrices=False
    )
    seen = strengths > 0.1 * strengths[0]
    noise = solution.cost / len(solution.residuals)
    excess = float(np.sum((solution.residuals @ directions[:, seen]) ** 2 - 2 * noise))
    if not excess > 0:
        return {}
    volts = math.sqrt(excess / np.sum(strengths[seen] ** 2)) * student_factor(max(seen.sum(), 2))
    errors = volts * np.linalg.norm(made_up, axis=1)
    return dict(zip(joint.fit.constraints.free, errors.tolist(), strict=True))
