"""What each kind of curve or result is. Shared code asks these declarations.

A layer that has something to say about a kind does so in one file or folder named after the
kind's ``subject``: ``extraction/light/analysis.py`` and ``report/charts/light.py``, for example.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from ivlab.curves import (
    Curve,
    CVCurve,
    EQECurve,
    ImpedanceCurve,
    IVCurve,
    SunsVocCurve,
    TimeCurve,
)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One kind of curve, or of a result that several curves give together."""

    name: str  # as in run files, JSON and ``Result.kind``
    title: str
    subject: str  # the name of its file or folder in each layer
    curve: type[Curve] | None = None  # holds the columns; None for a result of several curves
    # The usual roles of its columns in other makers' files. Without any, those files never hold it.
    columns: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    headline: tuple[str, ...] = ()  # the values that people look at first
    has_fit_range: bool = False  # a range of voltage can be chosen for its fit
    has_density: bool = False  # its current can be shown per area
    is_lit: bool = False  # it is measured under one level of light
    rmse_unit: str = ""

    def module(self, package: str, file: str = "") -> ModuleType:
        """Import this kind's module in a layer. It loads on first use, to keep start-up short."""
        return import_module(".".join(filter(None, (package, self.subject, file))))


LIGHT_IV = Kind(
    name="light-iv",
    title="Light I-V",
    subject="light",
    is_lit=True,
    rmse_unit="A",
    curve=IVCurve,
    columns=("voltage", "current"),
    models=("one-diode", "two-diode", "collection", "s-shape", "auto"),
    methods=("least-squares", "datta", "area"),
    headline=("v_oc", "i_sc", "j_sc_ma_cm2", "fill_factor", "p_mp", "efficiency"),
    has_fit_range=True,
    has_density=True,
)
DARK_IV = Kind(
    name="dark-iv",
    title="Dark I-V",
    subject="dark",
    rmse_unit="A",
    curve=IVCurve,
    columns=("voltage", "current"),
    models=("auto", "one-diode", "two-diode", "three-diode"),
    methods=("least-squares", "hallam", "regions"),
    has_fit_range=True,
    has_density=True,
)
SUNS_VOC = Kind(
    name="suns-voc",
    title="Suns-Voc",
    subject="suns_voc",
    curve=SunsVocCurve,
    columns=("voltage", "current"),
    models=("one-diode", "two-diode", "auto"),
    headline=("v_oc", "pseudo_fill_factor", "ideality", "saturation_current"),
    has_fit_range=True,
    has_density=True,
)
CV = Kind(
    name="cv",
    title="C-V",
    subject="cv",
    rmse_unit="F",
    curve=CVCurve,
    columns=("voltage", "capacitance"),
    headline=("doping_cm3", "built_in_voltage"),
    has_fit_range=True,
)
IMPEDANCE = Kind(
    name="impedance",
    title="Impedance",
    subject="impedance",
    rmse_unit="Ω",
    curve=ImpedanceCurve,
    columns=("frequency", "z_real", "z_imag"),
    models=("one-arc", "two-arc", "long-base", "auto"),
    methods=("least-squares", "45-degree"),
    headline=("resistance_series", "resistance_junction", "capacitance", "lifetime"),
)
MPPT = Kind(
    name="mppt",
    title="Maximum power tracking",
    subject="tracking",
    is_lit=True,
    curve=TimeCurve,
    columns=("time", "voltage", "current"),
    headline=("p_mp", "v_mp", "efficiency", "t80"),
    has_density=True,
)
HOLD = Kind(
    name="hold", title="Hold", subject="tracking", is_lit=True, curve=TimeCurve, has_density=True
)
EQE = Kind(
    name="eqe",
    title="EQE",
    subject="eqe",
    curve=EQECurve,
    columns=("wavelength", "eqe"),
    headline=("j_sc_ma_cm2", "band_gap_ev", "urbach_energy_ev", "v_oc_radiative"),
)
MULTI_INTENSITY = Kind(
    name="multi-intensity", title="Several intensities", subject="multi_intensity"
)
TEMPERATURE_SERIES = Kind(
    name="temperature-series",
    title="Temperature series",
    subject="temperature_series",
    headline=("v_oc_coefficient", "i_sc_coefficient", "p_mp_coefficient", "activation_energy_ev"),
)
SAMPLE = Kind(name="sample", title="Whole sample", subject="sample", rmse_unit="A")
GROUPS = Kind(name="groups", title="Comparison of groups", subject="groups")

# In the order of a report's sections.
KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        *(GROUPS, LIGHT_IV, MPPT, SAMPLE, TEMPERATURE_SERIES, DARK_IV, MULTI_INTENSITY),
        *(SUNS_VOC, EQE, CV, IMPEDANCE, HOLD),
    )
}
CURVE_KINDS = {name: kind for name, kind in KINDS.items() if kind.curve}


def kind_of(name: str) -> Kind:
    """Return the declaration of a kind; for an unknown name, one that declares nothing."""
    return KINDS.get(name) or Kind(name=name, title=name.replace("-", " ").capitalize(), subject="")
