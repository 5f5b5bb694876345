"""The words for each value, table column and kind of measurement."""

from ivlab.kinds import KINDS

_LABELS = {
    "v_oc": "Voc",
    "i_sc": "Isc",
    "j_sc_ma_cm2": "Jsc",
    "v_mp": "Vmp",
    "i_mp": "Imp",
    "p_mp": "Pmp",
    "fill_factor": "Fill factor",
    "efficiency": "Efficiency",
    "photocurrent": "Photocurrent",
    "saturation_current_1": "Saturation current, diode 1",
    "saturation_current_2": "Saturation current, diode 2",
    "saturation_current_h": "Saturation current, diode H",
    "ideality_1": "Ideality, diode 1",
    "ideality_2": "Ideality, diode 2",
    "ideality_h": "Ideality, diode H",
    "resistance_series": "Series resistance",
    "resistance_shunt": "Shunt resistance",
    "resistance_junction": "Junction resistance",
    "resistance_h": "Resistance, diode H",
    "built_in_voltage": "Built-in voltage",
    "fill_factor_ideal": "Ideal fill factor (n = 1)",
    "fill_factor_lossless": "Fill factor without Rs and Rsh",
    "fill_factor_green": "Fill factor by Green",
    "fill_factor_datta": "Fill factor by Datta",
    "fill_factor_loss_ideality": "Fill factor lost to ideality",
    "fill_factor_loss_series": "Fill factor lost to Rs",
    "fill_factor_loss_shunt": "Fill factor lost to Rsh",
    "rated_power_ratio": "Part of the rated power",
    "curve_area": "Area under the curve",
    "deviation_current": "Deviation in current",
    "deviation_voltage": "Deviation in voltage",
    "rms_log10_current": "RMS error of log₁₀ I",
    "capacitance_zero_bias": "Capacitance at 0 V",
    "kramers_kronig_residual": "Kramers-Kronig residual",
    "lifetime_uncorrected": "Lifetime, shunt ignored",
    "drift": "Drift at the end",
    "t95": "T95",
    "t80": "T80",
    "ts80": "Ts80, after burn-in",
    "burn_in_time": "Burn-in time",
    "burn_in_loss": "Burn-in loss",
    "efficiency_1000_h": "Efficiency at 1000 h",
    "power_share_1000_h": "Power left at 1000 h",
    "band_gap_ev": "Band gap",
    "urbach_energy_ev": "Urbach energy",
    "v_oc_radiative": "Radiative Voc",
    "voltage_loss_non_radiative": "Non-radiative voltage loss",
    "j_sc": "Jsc",
    "j_sc_light_curve_ma_cm2": "Jsc of the light curve",
    "j_sc_ratio": "Jsc, light curve over EQE",
    "subcell_current_excess": "Excess current of the best subcell",
    "spectral_mismatch": "Spectral mismatch factor",
    "activation_energy_saturation_current_ev": "Activation energy from I0",
    "trap_emission_prefactor": "Trap emission prefactor ξ",
    "curve_correction_factor": "Curve correction factor κ",
    "stc": "at standard conditions",
    "isc_voc": "Isc against Voc",
    "resistance_series_suns_voc": "Series resistance by Suns-Voc",
    "relative_rms": "Relative RMS error",
    "wolf-rauschenbach": "Wolf-Rauschenbach",
    "isc-voc": "Isc-Voc",
    "light against suns-voc": "Light against Suns-Voc",
    "rmse": "RMS error",
    "stderr": "Standard error",
    "collection_ratio": "Collection length over thickness",
    "flat_band_voltage": "Flat-band voltage",
    "saturation_current_barrier": "Saturation current, barrier",
    "ideality_barrier": "Ideality, barrier",
    "resistance_barrier": "Resistance, barrier",
    "p_mp_steady": "Pmp, mean of both directions",
    "capacitance_at_mpp": "Capacitance at maximum power",
    "stored_charge_correction": "Largest correction for stored charge",
    "cpe_exponent": "CPE exponent",
    "cpe_q": "CPE coefficient Q",
    "resistance_loop": "Resistance of the loop",
    "time_constant_loop": "Time constant of the loop",
    "inductance_loop": "Inductance of the loop",
    "p_value": "p",
    "p_adjusted": "p, adjusted",
    **{name: kind.title for name, kind in KINDS.items()},
}
_PATTERNS = {
    "_ohm_cm2": "{label} × area",
    "_a_cm2": "{label} per area",
    "_f_cm2": "{label} per area",
    "_share_of_limit": "{label}, share of its limit",
    "_coefficient": "Temperature coefficient of {words}",
    "_coefficient_percent": "Temperature coefficient of {words}, relative",
}
PER_AREA_ENDINGS = ("_ohm_cm2", "_a_cm2", "_f_cm2")
_UNIT_ENDINGS = ("_ma_cm2", "_ev", "_nm", "_cm2", "_cm3", "_c")
LOWER_BOUND_ENDINGS = ("_lower_bound", "_at_least")
UPPER_BOUND_ENDINGS = ("_upper_bound", "_at_most")
_BOUNDS = LOWER_BOUND_ENDINGS + UPPER_BOUND_ENDINGS


def without_bound(name: str) -> str:
    """Return the name of the value that this name is a limit of, or else the name itself."""
    return next((name.removesuffix(end) for end in _BOUNDS if name.endswith(end)), name)


def label_of(name: str) -> str:
    """Return the words for a value, a table column or a kind; any name has some."""
    if name in _LABELS:
        return _LABELS[name]
    if (subject := name.partition("_against_"))[1]:
        return f"{label_of(subject[0])} against {within_sentence(subject[2])}"
    for ending, pattern in _PATTERNS.items():
        if name.endswith(ending):
            stem = name.removesuffix(ending)
            return pattern.format(label=label_of(stem), words=within_sentence(stem))
    for ending in (*LOWER_BOUND_ENDINGS, *UPPER_BOUND_ENDINGS, *_UNIT_ENDINGS):
        if name.endswith(ending):  # the value itself shows its unit and its ≥ or ≤
            return label_of(name.removesuffix(ending))
    for known in sorted(_LABELS, key=len, reverse=True):
        if name.startswith(f"{known}_"):
            return f"{_LABELS[known]}, {within_sentence(name.removeprefix(f'{known}_'))}"
        if name.endswith(f"_{known}"):
            return f"{label_of(name.removesuffix(f'_{known}'))} {within_sentence(known)}"
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def within_sentence(name: str) -> str:
    """Return the same words as ``label_of``, for the middle of a sentence."""
    label = label_of(name)
    is_symbol = label in {"Voc", "Isc", "Jsc", "Vmp", "Imp", "Pmp"} or not label[1:2].islower()
    return label if is_symbol else label[:1].lower() + label[1:]
