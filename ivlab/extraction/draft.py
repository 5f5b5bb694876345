"""Collect the parts of a result, step by step."""

from dataclasses import dataclass, field, replace

from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series, Table


@dataclass
class Draft:
    """The parts of a result that an analysis has found so far."""

    values: dict[str, Estimate] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def added_to(self, result: Result) -> Result:
        """Return the result with these parts after its own."""
        return replace(
            result,
            values={**result.values, **self.values},
            series={**result.series, **self.series},
            tables={**result.tables, **self.tables},
            warnings=(*result.warnings, *self.warnings),
            assumptions=(*result.assumptions, *self.assumptions),
            findings=(*result.findings, *self.findings),
        )


def with_warning(result: Result, warning: Notice) -> Result:
    """Return the result with one more warning."""
    return replace(result, warnings=(*result.warnings, warning))
