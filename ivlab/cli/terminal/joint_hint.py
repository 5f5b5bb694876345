"""Notice files that would give more results if they were analysed together."""

from collections.abc import Iterator

from ivlab.extraction.series.temperature_lines import FEWEST_TEMPERATURES, LEAST_SPAN
from ivlab.kinds import DARK_IV, EQE, IMPEDANCE, LIGHT_IV, SUNS_VOC
from ivlab.results import Result
from ivlab.wording import listed


class JointHint:
    """Watches results as they arrive, and then says what --joint would add."""

    def __init__(self) -> None:
        # For each sample's name, the first file of each kind of curve at each temperature.
        self._seen: dict[str, dict[tuple[str, int | None], str | None]] = {}

    def add(self, result: Result) -> None:
        if (curve := result.curve) and not result.error:
            temperature = None if curve.temperature_c is None else round(curve.temperature_c)
            seen = self._seen.setdefault(curve.sample, {})
            seen.setdefault((result.kind, temperature), result.file)

    def text(self) -> str | None:
        """Return the advice to give --joint, if it would add a result."""
        gains = dict.fromkeys(gain for seen in self._seen.values() for gain in _gains(seen))
        if not gains:
            return None
        return (
            "Each file was analysed by itself. Give the files of one cell with --joint to get "
            f"{listed(list(gains))}."
        )


def _gains(seen: dict[tuple[str, int | None], str | None]) -> Iterator[str]:
    def files(kind: str) -> set[str | None]:
        return {file for (each, _), file in seen.items() if each == kind}

    if files(EQE.name) and files(LIGHT_IV.name) - files(EQE.name):
        yield "the comparison of its EQE with its light curve"
    for kind in (LIGHT_IV.name, DARK_IV.name, SUNS_VOC.name, IMPEDANCE.name):
        known = [celsius for each, celsius in seen if each == kind and celsius is not None]
        enough = len(known) >= FEWEST_TEMPERATURES and max(known) - min(known) >= LEAST_SPAN
        if enough and len(files(kind)) > 1:
            yield "its temperature series"


def are_one_sample(results: list[Result]) -> bool:
    """Say whether these are one named sample's runs of several kinds or temperatures."""
    curves = [result.curve for result in results if result.curve]
    names = {curve.sample for curve in curves}
    runs = {curve.header.get("Measurement") for curve in curves}
    temperatures = [curve.temperature_c for curve in curves if curve.temperature_c is not None]
    is_series = bool(temperatures) and max(temperatures) - min(temperatures) >= LEAST_SPAN
    is_mixed = len(runs) > 1 and None not in runs
    return len(names) == 1 and "" not in names and (is_mixed or is_series)
