"""The verdict on a joint fit, and whether its circuit can be trusted to name the cell's losses."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ivlab.errors import AnalysisError
from ivlab.extraction.dark.verdict import (
    UNFIT,
    WORTH_A_WARNING,
    ideality_doubts,
    ideality_objection,
)
from ivlab.extraction.fitting.uncertainty import has_structure
from ivlab.extraction.fitting.verdict import loose_ideality
from ivlab.extraction.iv.sweep import root_mean_square
from ivlab.extraction.joint.fit import JointFit
from ivlab.extraction.joint.members import name_of, usable_points
from ivlab.extraction.joint.model import Member
from ivlab.extraction.light import verdict as light
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate, Judgement
from ivlab.wording import percent

_HOPELESS_LIGHT, _HOPELESS_DARK = 0.15, 0.7
_LIGHT_WARNING = 0.005  # of Isc
_CROSSED = 0.02  # of Isc
# Warnings about one curve that put the whole circuit in doubt.
_UNSTEADY = ("hysteresis", "capacitive-error", "s-shape", "lamp-unsteady", "flash-uncorrected")


class Misfit(NamedTuple):
    """How far the joint circuit is from one curve: a share of Isc, or of each dark current."""

    member: Member
    size: float
    systematic: bool

    def exceeds(self, for_light: float, for_others: float) -> bool:
        """Say whether the misfit is above the limit for this kind of curve."""
        return not self.size <= (for_light if self.member.is_lit else for_others)


def misfits_of(joint: JointFit) -> list[Misfit]:
    """Return each curve's misfit, or raise AnalysisError if one is nowhere near the circuit."""
    misfits = []
    for member in joint.members:
        off = member.misfit(member.modelled(joint.fit.parameters)[0])
        size = root_mean_square(off) / (member.target.current.max() if member.is_lit else 1.0)
        misfits.append(Misfit(member, float(size), has_structure(off)))
        if misfits[-1].exceeds(_HOPELESS_LIGHT, _HOPELESS_DARK):
            raise AnalysisError(
                f"No one circuit comes near all the curves: {name_of(member.result)} is missed by "
                f"{percent(size)} rms. Check that they are of one cell, and check their units."
            )
    return misfits


class JointVerdict(NamedTuple):
    """A verdict with its warnings, and whether the circuit may have a loss budget."""

    judgement: Judgement
    warnings: list[Notice]
    names_losses: bool = False


def judge_joint(
    joint: JointFit, misfits: list[Misfit], values: Mapping[str, Estimate]
) -> JointVerdict:
    """Judge the fit by how it follows the curves, and then by its idealities."""
    verdict = _by_the_curves(joint, misfits)
    if verdict.judgement.verdict == "unfit":
        return verdict
    reference, parameters = joint.members[0], joint.fit.parameters
    top = float(reference.circuit(parameters).junction_voltage(reference.target.voltage[-1]))
    doubts = ideality_doubts(values, top, parameters["cells_in_series"])
    objection = ideality_objection(values, doubts)
    judgement = verdict.judgement
    if judgement.verdict == "good" and (reason := objection or loose_ideality(values)):
        judgement = Judgement("approximate", reason)
    # A wrong number of cells changes no loss, but a false diode would be blamed for one.
    has_false_diode = objection is not None and float(values.get("ideality_1", 1.0)) < 1
    names_losses = verdict.names_losses and not has_false_diode
    return JointVerdict(judgement, [*verdict.warnings, *doubts], names_losses)


def _by_the_curves(joint: JointFit, misfits: list[Misfit]) -> JointVerdict:
    """Judge the fit by the curves that it misses, and by what each curve shows by itself."""
    systematic = [each for each in misfits if each.systematic]
    if poor := [each for each in systematic if each.exceeds(_LIGHT_WARNING, WORTH_A_WARNING)]:
        named = [f"{name_of(each.member.result)} by {percent(each.size)}" for each in poor]
        missed = f"One circuit misses {', '.join(named[:3])} rms"
        missed += f" and {len(poor) - 3} more curves." if len(poor) > 3 else "."
        causes = "Hysteresis, ageing, or a cell that the light changes can do this."
        warnings = [Notice("joint-misfit", f"{missed} {causes}"), *_crossing(joint.members)]
        unfit = len(warnings) > 1 or any(each.exceeds(light.UNFIT, UNFIT) for each in poor)
        return JointVerdict(Judgement("unfit" if unfit else "approximate", missed), warnings)
    if reason := _objection(joint):
        return JointVerdict(Judgement("approximate", reason), [])
    for each in systematic:
        if each.exceeds(light.APPROXIMATE, WORTH_A_WARNING):
            missed = (
                f"One circuit misses {name_of(each.member.result)} by {percent(each.size)} rms."
            )
            return JointVerdict(Judgement("approximate", missed), [], names_losses=True)
    model, count = joint.fit.constraints.model, len(joint.members)
    curves = "the curve" if count == 1 else f"all {count} curves"
    good = Judgement("good", f"One {model} circuit follows {curves}.")
    return JointVerdict(good, [], names_losses=True)


def _objection(joint: JointFit) -> str | None:
    """Return a sentence if one curve by itself shows something that this circuit lacks."""
    for member in joint.members:
        for warning in member.result.warnings:
            if warning.code in _UNSTEADY:
                return f"{name_of(member.result)} is not a steady diode curve ({warning.code})."
    reference = joint.members[0]
    if not reference.is_lit:
        return None
    with suppress(AnalysisError):
        best = fit_model(usable_points(reference.result), Options(model="auto"))[0]
        if best.constraints.model == "collection":
            return "The light curve shows voltage-dependent collection, which this circuit lacks."
    # With nothing else to fix the diodes, the fit is as doubtful as that of one light curve.
    alone = all(member.is_lit for member in joint.members)
    same_model = reference.result.model == joint.fit.constraints.model
    if alone and same_model and reference.result.verdict != "good":
        return reference.result.verdict_reason
    return None


def _crossing(members: list[Member]) -> list[Notice]:
    """Warn if the light curve carries more forward current than a dark one, close to Voc."""
    lit = members[0].target
    darks = [member.target for member in members if member.is_dark]
    for dark in darks if members[0].is_lit else ():
        i_sc = float(np.interp(0.0, lit.voltage, lit.current))
        near = (lit.current < 0) & (lit.current > -3 * i_sc) & (lit.voltage <= dark.voltage[-1])
        gap = np.interp(lit.voltage[near], dark.voltage, dark.current) - lit.current[near]
        if (crossed := gap > _CROSSED * i_sc).any():
            message = (
                f"The light and dark curves cross near {lit.voltage[near][crossed][0]:.3g} V. "
                "Collection depends on the voltage, or the light lowers a barrier, so the two "
                "share no parameters. Use the fit of each curve by itself."
            )
            return [Notice("light-dark-crossing", message)]
    return []
