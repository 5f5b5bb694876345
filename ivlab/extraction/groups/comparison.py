"""Say which group of substrates is better, and how sure that is."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean, median

from ivlab.arguments import as_instance, as_list
from ivlab.errors import AnalysisError
from ivlab.extraction.groups.pixels import (
    WORKING,
    YIELD_RULE,
    Exclusion,
    Pixel,
    find_pixels,
    place_of,
)
from ivlab.extraction.groups.statistics import (
    CONFIDENCE,
    holm_adjusted,
    interval_of_mean,
    welch_difference,
)
from ivlab.extraction.options import check_name
from ivlab.kinds import GROUPS, LIGHT_IV
from ivlab.notices import Notice
from ivlab.results import Cell, Result, Table, grouped
from ivlab.wording.labels import label_of, within_sentence

_DIRECTIONS = ("forward", "reverse")
_LOWER_IS_BETTER = ("resistance_series", "saturation_current", "ideality", "hysteresis_index")
_NOTABLE_HYSTERESIS = 0.05


@dataclass(frozen=True)
class _Group:
    name: str
    pixels: list[Pixel]
    value: str

    def values(self, direction: str | None = None) -> dict[str, list[float]]:
        """Return the values of the working pixels, by substrate."""
        found: dict[str, list[float]] = {}
        for pixel in self.pixels:
            sweep = pixel.sweeps.get(direction) if direction else pixel.counted
            if pixel.state == WORKING and (number := _number(sweep, self.value)) is not None:
                found.setdefault(pixel.substrate, []).append(number)
        return found

    def every_value(self, direction: str | None = None) -> list[float]:
        return [number for numbers in self.values(direction).values() for number in numbers]

    @property
    def means(self) -> list[float]:
        return [fmean(numbers) for numbers in self.values().values()]


def compare_groups(
    results: Iterable[Result], value: str = "efficiency", *, direction: str = "reverse"
) -> Result:
    """Compare groups of substrates on one value of their light curves.

    Pixels of one substrate are alike, so intervals and tests take the substrate as the unit: its
    working pixels are averaged first. Each pixel counts once, with its latest sweep.

    Parameters
    ----------
    results
        Results of the batch. Only light curves are used. A run gets its group from
        ``Sample.group``; for other makers' files use ``ivlab.assign_groups``.
    value
        The name of a value, such as "efficiency", "v_oc" or "fill_factor".
    direction
        The sweep that stands for a pixel that has both: "reverse" or "forward".

    Returns
    -------
    Result
        Its ``findings`` give the answer in words. Its ``tables`` are "groups" (group, substrates,
        pixels, working, yield, median, best, mean, interval, median_forward, median_reverse,
        best_pixel), "differences" (Welch's test for each pair), "pixels" and "exclusions". An
        interval is a half width at 95 %.

    Raises
    ------
    AnalysisError
        There are no light curves, or none has this value.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     samples = [ivlab.Sample(name=f"s{n}", group="control") for n in (1, 2)]
    ...     runs = [bench.measure("light-iv", points=21, sample=each) for each in samples]
    >>> table = ivlab.compare_groups(r for run in runs for r in run.results).tables["groups"]
    >>> table.rows[0][:4]
    ('control', 2, 2, 2)
    """
    given = as_list("results", results, Result, "results, such as ivlab.analyze_files yields")
    as_instance("value", value, str, 'the name of a value, such as "efficiency"')
    check_name("direction", as_instance("direction", direction, str, "a word"), _DIRECTIONS)
    pixels, exclusions = find_pixels(given, direction)
    unit = _unit_of(value, pixels)
    groups = [
        _Group(name, each, value) for name, each in grouped(pixels, lambda p: p.group).items()
    ]
    differences = _differences(groups, unit)
    exclusions = [*_pixels_left_out(pixels, value), *exclusions]
    return Result(
        kind=GROUPS.name,
        label=label_of(value),
        simulated=any(pixel.counted.simulated for pixel in pixels),
        findings=tuple(_findings(groups, differences, value)),
        warnings=tuple(_warnings(groups, pixels, value)),
        assumptions=(
            f"Each pixel counts once, with its latest sweep ({direction}, where it has both).",
            YIELD_RULE,
            "Means and 95 % intervals are over substrates; median and best are over pixels.",
            *_guesses(pixels),
        ),
        tables={
            "groups": _group_table(groups, unit),
            "differences": differences,
            "pixels": _pixel_table(pixels, value, unit),
            "exclusions": _exclusion_table(exclusions),
        },
    )


def _number(sweep: Result | None, value: str) -> float | None:
    return float(sweep.values[value].value) if sweep and value in sweep.values else None


def _unit_of(value: str, pixels: Sequence[Pixel]) -> str:
    if not pixels:
        raise AnalysisError(
            "There is no light curve to compare. Give the light I-V runs of a batch."
        )
    units = {name: e.unit for pixel in pixels for name, e in pixel.counted.values.items()}
    if units and value not in units:
        remedy = (
            "Give the area and the irradiance, or compare" if value == "efficiency" else "Compare"
        )
        raise AnalysisError(
            f"No light curve has the value {value!r}. {remedy}: {', '.join(units)}."
        )
    return units.get(value, "")


def _sign(value: str) -> int:
    return -1 if value.startswith(_LOWER_IS_BETTER) else 1


def _table(title: str, columns: str, rows: Iterable[tuple[Cell, ...]], unit: str = "") -> Table:
    """Make a table from its column names. Those marked with * are in the unit of the value."""
    names = columns.split()
    units = tuple(unit * name.endswith("*") for name in names)
    return Table(title, tuple(name.rstrip("*") for name in names), units, tuple(rows))


def _group_table(groups: Sequence[_Group], unit: str) -> Table:
    def row(group: _Group) -> tuple[Cell, ...]:
        working = [pixel for pixel in group.pixels if pixel.state == WORKING]
        titled = ((_number(pixel.counted, group.value), pixel.title) for pixel in working)
        numbered = [(number, title) for number, title in titled if number is not None]
        best, best_pixel = max(
            numbered, key=lambda pair: _sign(group.value) * pair[0], default=(None, None)
        )
        middle, forward, reverse = (
            median(numbers) if (numbers := group.every_value(direction)) else None
            for direction in (None, *_DIRECTIONS)
        )
        return (
            *(group.name, len({pixel.substrate for pixel in group.pixels}), len(group.pixels)),
            *(len(working), len(working) / len(group.pixels), middle, best),
            *(fmean(group.means) if group.means else None, interval_of_mean(group.means)),
            *(forward, reverse, best_pixel, group.value),
        )

    columns = (
        "group substrates pixels working yield median* best* mean* interval* median_forward* "
        "median_reverse* best_pixel value_name"
    )
    return _table(f"{label_of(groups[0].value)} by group", columns, map(row, groups), unit)


def _ranked(groups: Sequence[_Group]) -> list[_Group]:
    measured = (group for group in groups if group.means)
    return sorted(measured, key=lambda group: -_sign(group.value) * fmean(group.means))


def _differences(groups: Sequence[_Group], unit: str) -> Table:
    pairs = list(combinations(_ranked(groups), 2))
    tests = [welch_difference(first.means, second.means) for first, second in pairs]
    adjusted = holm_adjusted([test.p_value for test in tests])
    rows = (
        (
            *(first.name, second.name, test.value, test.interval, test.p_value, p),
            *(None if p is None else p < 1 - CONFIDENCE, first.value),
        )
        for (first, second), test, p in zip(pairs, tests, adjusted, strict=True)
    )
    columns = "group against difference* interval* p_value p_adjusted significant value_name"
    return _table("Differences between the means of groups", columns, rows, unit)


def _pixel_table(pixels: Sequence[Pixel], value: str, unit: str) -> Table:
    rows = (
        (
            *(pixel.group, pixel.substrate, pixel.name, pixel.state, _number(pixel.counted, value)),
            *(_number(pixel.sweeps.get(direction), value) for direction in _DIRECTIONS),
            value,
        )
        for pixel in pixels
    )
    columns = "group substrate pixel state value* forward* reverse* value_name"
    return _table("Every pixel", columns, rows, unit)


def _pixels_left_out(pixels: Sequence[Pixel], value: str) -> Iterator[Exclusion]:
    for pixel in pixels:
        if pixel.state != WORKING:
            yield Exclusion(pixel.counted, f"Not working ({pixel.state}). It lowers the yield.")
        elif value not in pixel.counted.values:
            yield Exclusion(pixel.counted, f"It works, but has no {within_sentence(value)}.")


def _exclusion_table(exclusions: Sequence[Exclusion]) -> Table:
    def row(exclusion: Exclusion) -> tuple[Cell, ...]:
        result, curve = exclusion.result, exclusion.result.curve
        place = (curve.group, *place_of(curve)) if curve else ("", "", "")
        reason = exclusion.reason.removeprefix(f"{result.file}: ")
        return *place, getattr(curve, "direction", None), reason, result.file

    columns = "group substrate pixel direction reason file"
    return _table("Left out of the statistics", columns, map(row, exclusions))


def _findings(groups: Sequence[_Group], differences: Table, value: str) -> Iterator[str]:
    if not differences.rows:
        return
    best = _ranked(groups)[0].name
    column = differences.columns.index("significant")
    against = grouped((row for row in differences.rows if row[0] == best), lambda row: row[column])
    extreme = "highest" if _sign(value) > 0 else "lowest"
    sentences = {
        True: "Its lead over {} is more than the scatter between substrates can explain.",
        False: "Its lead over {} could be chance. More substrates would settle it.",
        None: "It cannot be tested against {}: that needs two working substrates in each group.",
    }
    said = (
        sentence.format(_in_a_list([f'"{row[1]}"' for row in against[outcome]]))
        for outcome, sentence in sentences.items()
        if outcome in against
    )
    yield " ".join((f'"{best}" has the {extreme} mean {within_sentence(value)}.', *said))


def _in_a_list(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _warnings(groups: Sequence[_Group], pixels: Sequence[Pixel], value: str) -> Iterator[Notice]:
    if single := [f'"{group.name}"' for group in groups if len(group.means) == 1]:
        message = f"One working substrate gives no interval: {', '.join(single)}."
        yield Notice("one-substrate", message)
    doubtful = [
        pixel.title
        for pixel in pixels
        if pixel.state == WORKING
        if any(notice.level == "serious" for notice in pixel.counted.warnings)
    ]
    if doubtful:
        named = ", ".join(doubtful[:5]) + ", ..." * (len(doubtful) > 5)
        message = f"The comparison includes pixels with a serious warning ({named})."
        yield Notice("pixels-doubtful", f"{message} Correct, repeat or exclude those runs.")
    for group in groups:
        forward, reverse = (group.every_value(direction) for direction in _DIRECTIONS)
        if not forward or not reverse or _sign(value) < 0:
            continue
        if abs(median(forward) - median(reverse)) > _NOTABLE_HYSTERESIS * abs(median(reverse)):
            message = f'In "{group.name}" the two sweep directions differ by more than 5 %.'
            yield Notice("directions-differ", f"{message} Quote both, or a tracked value.")


def _guesses(pixels: Sequence[Pixel]) -> Iterator[str]:
    if any(pixel.counted.kind != LIGHT_IV.name for pixel in pixels):
        yield (
            "A pixel whose only sweeps show neither a photocurrent nor a diode counts as dead, "
            'unless their names say "dark".'
        )
    if any(pixel.counted.curve and not pixel.counted.curve.sample for pixel in pixels):
        yield (
            "Where a file names no sample, its name without pixel number and direction is taken "
            "as the substrate. If pixels of one substrate count apart, intervals are too narrow."
        )
