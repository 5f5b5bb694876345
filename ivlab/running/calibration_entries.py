"""The entries of a run's header that say what the lab states about its set-up."""

from pathlib import Path

from ivlab.arguments import as_path
from ivlab.calibration import FACTS, MISMATCH_SOURCE_TITLE, Calibration, stated_facts
from ivlab.errors import AnalysisError, SettingError
from ivlab.sample import Sample

_SPECTRA = ("eqe_file", "reference_eqe_file", "lamp_spectrum_file")


def calibration_entries(calibration: Calibration, sample: Sample) -> dict[str, str]:
    """Return the header entries. What the sample states comes before what the bench does.

    A mismatch factor from spectra is worked out here and stored, so that the run file alone is
    enough for the analysis. Raises IvlabError if the spectra cannot give one.
    """
    of_bench, of_sample = stated_facts(calibration), stated_facts(sample)
    if "eqe_file" in of_sample:
        of_bench.pop("spectral_mismatch", None)  # that factor is for the lab's usual cell
    facts = of_bench | of_sample
    entries = {}
    if "eqe_file" in facts and "spectral_mismatch" not in facts:
        if missing := [name for name in _SPECTRA if name not in facts]:
            raise SettingError(
                f"A mismatch factor from the cell's EQE also needs {' and '.join(missing)}. Add "
                "that to the bench file's [calibration] table, or state the factor itself."
            )
        paths = [as_path(name, facts[name]) for name in _SPECTRA]
        facts["spectral_mismatch"] = _mismatch_of(*paths)
        entries[MISMATCH_SOURCE_TITLE] = ", ".join(path.name for path in paths)
    return {FACTS[name].title: str(value) for name, value in facts.items()} | entries


def _mismatch_of(cell: Path, reference: Path, lamp: Path) -> float:
    # Imported here, so that a bench without spectra does not wait for the reader.
    from ivlab.extraction.eqe.mismatch import spectral_mismatch
    from ivlab.files.reader import read_eqe, read_spectrum

    try:
        return spectral_mismatch(read_eqe(cell), read_eqe(reference), read_spectrum(lamp))
    except AnalysisError as error:
        raise SettingError(
            f"{cell.name} and {lamp.name} give no mismatch factor. {error}"
        ) from None
