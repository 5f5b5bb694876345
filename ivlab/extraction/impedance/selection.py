"""Choose the simplest circuit that a spectrum supports."""

from dataclasses import replace

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.impedance.arcs import ArcFit, Shape, fit_arcs
from ivlab.extraction.impedance.long_base import fit_long_base
from ivlab.extraction.options import Options
from ivlab.models.impedance import arcs_of

_EXACT = 1e-7  # scatter below which nothing is left to explain
_IDEAL_EXPONENT = 0.99
_SPARE_FREQUENCIES = 2  # a part is added only if this many are left to judge it by
_LOOP_IS_SLOWER = 3.0  # than the fastest arc; two equal times would only cancel each other


class Chooser:
    """Fits circuits to one spectrum, whose frequencies must rise."""

    def __init__(self, frequency: FloatArray, impedance: ComplexArray, options: Options) -> None:
        self._frequency, self._impedance, self._options = frequency, impedance, options
        self._held = {k: v for k, v in options.hold.items() if k == "resistance_series"}
        self._distinct = len(np.unique(frequency))

    def chosen(self) -> ArcFit:
        """Return the fit of the model that the options name, or for "auto" of the best one."""
        model = self._options.model
        best = self.arcs(2 if model == "two-arc" else 1)
        if model == "long-base":
            return self.long_base(best) or best
        if model != "auto" or best.scatter < _EXACT:
            return best
        diode = self.long_base(best)
        # It has as many parameters as a flattened arc, and one more than an ideal arc.
        beats = clearly_better if "cpe_exponent" in best.parameters else halves_the_misfit
        if diode and beats(diode, best):
            best = diode
        if self._distinct >= 6 and halves_the_misfit(two := self.arcs(2), best):
            best = two
        return best

    def long_base(self, arc: ArcFit) -> ArcFit | None:
        """Fit a long-base diode from this arc. None means that the spectrum cannot show one."""
        if self._distinct < 4:
            return None
        return fit_long_base(self._frequency, self._impedance, arc.parameters, self._held)

    def arcs(self, count: int) -> ArcFit:
        """Add a lead, a flattening or a loop only where it clearly improves the fit."""
        options = self._options
        flattened = (bool(options.constant_phase),) * count
        shape = Shape(flattened, lead=bool(options.lead_inductance))
        best = self._fit(shape)
        # Each part can hide the need for the other, so they are tried together as well.
        leads = [False, True] if options.lead_inductance is None else [shape.lead]
        flats = [flattened, (True,) * count] if options.constant_phase is None else [flattened]
        for trial in [Shape(flat, lead) for flat in flats for lead in leads][1:]:
            if best.scatter > _EXACT and self._can_judge(trial):
                trial, fit = self._without_ideal_exponents(trial)
                if clearly_better(fit, best):
                    shape, best = trial, fit
        if best.scatter > _EXACT and self._shows_loop(best):
            plain = best
            for trial in (Shape(flat, lead, loop=True) for flat in flats for lead in leads):
                if not self._can_judge(trial) or best.scatter < _EXACT:
                    continue
                fit = self._without_ideal_exponents(trial)[1]
                if _has_loop(fit) and halves_the_misfit(fit, plain) and clearly_better(fit, best):
                    best = fit
        return best

    def _fit(self, shape: Shape) -> ArcFit:
        held = self._held.get("resistance_series")
        return fit_arcs(self._frequency, self._impedance, shape, held_series=held)

    def _can_judge(self, shape: Shape) -> bool:
        return self._distinct >= max(5, shape.size / 2 + _SPARE_FREQUENCIES)

    def _without_ideal_exponents(self, shape: Shape) -> tuple[Shape, ArcFit]:
        fit = self._fit(shape)
        exponents = (
            fit.parameters.get(f"cpe_exponent{end}", 1.0) for end in arcs_of(fit.parameters)
        )
        flattened = tuple(exponent < _IDEAL_EXPONENT for exponent in exponents)
        if flattened == shape.flattened or self._options.constant_phase:
            return shape, fit
        shape = replace(shape, flattened=flattened)
        return shape, self._fit(shape)

    def _shows_loop(self, fit: ArcFit) -> bool:
        """Say whether Re Z falls towards low frequency, or Im Z is positive there."""
        falling, lower_half = self._impedance[::-1], self._impedance[: len(self._impedance) // 2]
        fall = (np.maximum.accumulate(falling.real) - falling.real) / np.abs(falling)
        inductive = lower_half.imag / np.abs(lower_half)
        return bool(max(fall.max(), inductive.max()) > min(3 * fit.scatter, 0.01))


def clearly_better(fit: ArcFit, other: ArcFit) -> bool:
    """Do an F-test at about 0.1 %. A fit with no more parameters counts as having one more."""
    extra = max(len(fit.names) - len(other.names), 1)
    freedom = max(len(fit.residuals) - len(fit.names), 1)
    gained = np.sum(other.residuals**2) - np.sum(fit.residuals**2)
    return bool(gained > extra * (12 + 60 / freedom) * fit.scatter**2)


def halves_the_misfit(fit: ArcFit, simpler: ArcFit) -> bool:
    """Say whether a fit is clearly better, and leaves less than half of the residual."""
    return fit.scatter < simpler.scatter / 2 and clearly_better(fit, simpler)


def _has_loop(fit: ArcFit) -> bool:
    fastest = min(arcs_of(fit.parameters).values())
    is_slow = fit.parameters["time_constant_loop"] > _LOOP_IS_SLOWER * fastest
    return is_slow and fastest > 0 and fit.parameters["resistance_loop"] > 0
