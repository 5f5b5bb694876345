"""Drive a solar-cell measurement bench and say what the cell is made of.

The names in ``__all__`` are the public interface. Each loads on first use, so that analysis never
pays for Qt, VISA or PyMeasure.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ivlab.version import __version__ as __version__

if TYPE_CHECKING:
    from ivlab import plugins as plugins
    from ivlab.batch.analysis import analyze_files as analyze_files
    from ivlab.bench.config.light_calibration import LightCalibration as LightCalibration
    from ivlab.bench.controls.operator import Prompt as Prompt
    from ivlab.curves import (
        Curve as Curve,
        CVCurve as CVCurve,
        EQECurve as EQECurve,
        ImpedanceCurve as ImpedanceCurve,
        IVCurve as IVCurve,
        SunsVocCurve as SunsVocCurve,
        TimeCurve as TimeCurve,
    )
    from ivlab.errors import (
        AnalysisError as AnalysisError,
        BenchError as BenchError,
        ConfigError as ConfigError,
        IvlabError as IvlabError,
        ReadError as ReadError,
        SettingError as SettingError,
        UnsafeBenchError as UnsafeBenchError,
        WriteError as WriteError,
    )
    from ivlab.extraction.analysis import analyze as analyze, analyze_curves as analyze_curves
    from ivlab.extraction.cv.analysis import fit_cv as fit_cv
    from ivlab.extraction.dark.analysis import fit_dark_iv as fit_dark_iv
    from ivlab.extraction.eqe.analysis import analyze_eqe as analyze_eqe
    from ivlab.extraction.eqe.mismatch import spectral_mismatch as spectral_mismatch
    from ivlab.extraction.groups.comparison import compare_groups as compare_groups
    from ivlab.extraction.impedance.analysis import fit_impedance as fit_impedance
    from ivlab.extraction.light.analysis import fit_light_iv as fit_light_iv
    from ivlab.extraction.many.light import fit_many_light_iv as fit_many_light_iv
    from ivlab.extraction.sample import analyze_sample as analyze_sample
    from ivlab.extraction.temperature_series import (
        analyze_temperature_series as analyze_temperature_series,
    )
    from ivlab.extraction.tracking.analysis import analyze_stability as analyze_stability
    from ivlab.files.exports.pvlib_export import to_pvlib as to_pvlib
    from ivlab.files.exports.spice import to_spice as to_spice
    from ivlab.files.exports.summary import to_dataframe as to_dataframe
    from ivlab.files.group_names import assign_groups as assign_groups
    from ivlab.files.reader import read as read
    from ivlab.files.runs.amendments import amend as amend
    from ivlab.files.runs.format import Point as Point
    from ivlab.models.circuit import Circuit as Circuit
    from ivlab.notices import Notice as Notice
    from ivlab.procedures.routes.faults import ContactError as ContactError
    from ivlab.report.page import write_report as write_report
    from ivlab.results import Estimate as Estimate, Result as Result
    from ivlab.running.open_bench import Bench as Bench, open_bench as open_bench
    from ivlab.running.run import Run as Run
    from ivlab.sample import Sample as Sample

_HOMES = {
    "ivlab.errors": "IvlabError AnalysisError ReadError WriteError ConfigError SettingError "
    "BenchError UnsafeBenchError",
    "ivlab.curves": "Curve IVCurve SunsVocCurve CVCurve ImpedanceCurve TimeCurve EQECurve",
    "ivlab.notices": "Notice",
    "ivlab.results": "Result Estimate",
    "ivlab.sample": "Sample",
    "ivlab.models.circuit": "Circuit",
    "ivlab.extraction.light.analysis": "fit_light_iv",
    "ivlab.extraction.dark.analysis": "fit_dark_iv",
    "ivlab.extraction.cv.analysis": "fit_cv",
    "ivlab.extraction.impedance.analysis": "fit_impedance",
    "ivlab.extraction.analysis": "analyze analyze_curves",
    "ivlab.extraction.sample": "analyze_sample",
    "ivlab.files.reader": "read",
    "ivlab.files.exports.spice": "to_spice",
    "ivlab.files.exports.pvlib_export": "to_pvlib",
    "ivlab.extraction.groups.comparison": "compare_groups",
    "ivlab.files.group_names": "assign_groups",
    "ivlab.files.exports.summary": "to_dataframe",
    "ivlab.files.runs.amendments": "amend",
    "ivlab.extraction.eqe.mismatch": "spectral_mismatch",
    "ivlab.extraction.eqe.analysis": "analyze_eqe",
    "ivlab.extraction.tracking.analysis": "analyze_stability",
    "ivlab.extraction.temperature_series": "analyze_temperature_series",
    "ivlab.bench.config.light_calibration": "LightCalibration",
    "ivlab.procedures.routes.faults": "ContactError",
    "ivlab.extraction.many.light": "fit_many_light_iv",
    "ivlab.batch.analysis": "analyze_files",
    "ivlab.report.page": "write_report",
    "ivlab.running.open_bench": "open_bench Bench",
    "ivlab.running.run": "Run",
    "ivlab.bench.controls.operator": "Prompt",
    "ivlab.files.runs.format": "Point",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    if name == "plugins":
        return import_module("ivlab.plugins")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'ivlab' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOME_OF[name]), name)
    return globals()[name]
