"""The answer of one I-V method, and the Result that is made of it."""

from dataclasses import dataclass, field

from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.constraints import assumed_conditions, ignored_options
from ivlab.extraction.fitting.estimates import Appraisal
from ivlab.extraction.fitting.parameters import SINGLE_DIODE_MODELS
from ivlab.extraction.fitting.rivals import Rival
from ivlab.extraction.iv.preparation import left_out_table
from ivlab.extraction.iv.sweep import Sweep, root_mean_square
from ivlab.extraction.iv.timing import scan_rate
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import DeferredJudgement, Estimate, Judgement, Result, Series, Table

# Method -> citation and range of validity.
SOURCES = {
    "least-squares": (
        "ivlab's own: least squares on the exact current of the diode circuit.",
        "Any curve that a lumped diode circuit describes, measured at steady light and "
        "temperature.",
    ),
    "datta": (
        "Datta, Mukhopadhyay, Bandopadhyay and Saha (1992).",
        "One diode; a light curve from short to open circuit, with points above 0.85 Isc and "
        "between the maximum power point and Voc. Shown for fill factors of 0.4 to 0.78.",
    ),
    "area": (
        "Araujo and Sánchez (1982).",
        "One diode of known ideality with no shunt, at currents high enough for Isc·Rs to "
        "exceed kT/q.",
    ),
    "hallam": (
        "Hallam, Hamer, Bonilla, Wenham and Wilshaw (2017), IEEE Journal of Photovoltaics, "
        "doi:10.1109/JPHOTOV.2017.2731778.",
        "A dark curve with little noise, from about −0.6 V a cell up to where Rs dominates.",
    ),
    "regions": (
        "Alamoud, Ragaie and Al-Mashary (1997).",
        "One diode; a dark curve whose logarithm has a straight part between the regions of the "
        "shunt and of Rs.",
    ),
}


@dataclass
class Outcome:
    """One method's answer, which the caller may add to."""

    sweep: Sweep  # the points that were fitted
    appraisal: Appraisal | None = None
    values: dict[str, Estimate] = field(default_factory=dict)  # beyond the circuit's parameters
    warnings: tuple[Notice, ...] = ()
    assumptions: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    series: dict[str, Series] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    optimum: CircuitFit | None = None  # the least-squares fit, which the verdict is about
    rivals: list[Rival] | None = None  # of the optimum; None until they are needed
    misfit: float = 0.0  # systematic, as a share of Isc or of each dark current
    refusal: Judgement | None = None  # set once the fit is known to be unfit

    def withhold(self, reason: str, *warnings: Notice) -> None:
        """Call the fit unfit. Its residuals stay, to be drawn, but nothing of it is quoted."""
        if fitted := self.appraisal:
            # A value that the user held is no finding of the fit, so it may stay.
            own = self.optimum is not None and fitted.model in SINGLE_DIODE_MODELS
            held = {name: each for name, each in fitted.values.items() if each.held and own}
            self.appraisal = Appraisal(fitted.model, {}, fitted.residuals, held)
        self.values, self.tables, self.findings, self.assumptions = {}, {}, (), ()
        self.warnings += warnings
        self.refusal = Judgement("unfit", reason)

    def to_result(
        self,
        method: str,
        options: Options,
        first: dict[str, Estimate],
        judgement: Judgement | DeferredJudgement,
    ) -> Result:
        """Assemble the result, with the values ``first`` ahead of the method's own."""
        sweep, fitted = self.sweep, self.appraisal
        curve = sweep.curve
        citation, validity = SOURCES[method]
        sign = -1 if sweep.is_dark else 1
        about_fit = (
            fitted.warnings + ignored_options(fitted.model, method, options) if fitted else ()
        )
        return Result(
            kind=curve.kind,
            model=fitted.model if fitted else None,
            method=method,
            values={
                **first,
                **(fitted.values if fitted else {}),
                **self.values,
                **scan_rate(curve),
            },
            warnings=sweep.warnings + self.warnings + about_fit,
            rmse=root_mean_square(fitted.residuals) if fitted else None,
            points=curve.points,
            assumptions=sweep.assumptions + assumed_conditions(curve) + self.assumptions,
            findings=self.findings,
            citation=citation,
            validity=validity,
            parameters=fitted.parameters if fitted else {},
            correlations=fitted.correlations if fitted else {},
            residuals=sweep.spread(sign * fitted.residuals) if fitted else None,
            tables=self.tables | left_out_table(curve),
            series=self.series,
            curve=curve,
            judgement=judgement,
        )
