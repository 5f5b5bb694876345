"""Invented EQEs, and their figures worked out with pvlib's spectrum and none of ivlab's code."""

import numpy as np
from pvlib import pvsystem, spectrum
from scipy import constants, special

import ivlab

EV_NM = 1e9 * constants.h * constants.c / constants.e
THERMAL = constants.k * 298.15 / constants.e
SUN = spectrum.get_reference_spectra()["global"]


def absorber(nm, gap=1.55, tail=0.012):
    return 0.85 * special.expit((EV_NM / nm - gap) / tail)


def true_j_sc(eqe):
    nm = np.arange(300, 1500, 0.05)
    return 0.1 * np.trapezoid(eqe(nm) * np.interp(nm, SUN.index, SUN.values) * nm / EV_NM, nm)


def true_radiative_voc(eqe):
    energy = np.arange(0.1, 4, 2e-4)
    factor = 0.2 * np.pi * constants.e**4 / (constants.h**3 * constants.c**2)
    emitted = eqe(EV_NM / energy) * energy**2 / np.expm1(energy / THERMAL)
    return THERMAL * np.log(true_j_sc(eqe) / (factor * np.trapezoid(emitted, energy)))


def black_body(nm, kelvin=3400):
    return nm**-5.0 / np.expm1(1e9 * constants.h * constants.c / (nm * constants.k * kelvin))


def light_curve(j_sc=23.0, v_oc=1.15, **facts):
    slope, i_sc = 1.5 * THERMAL, j_sc * 1e-4
    voltage = np.linspace(-0.05, v_oc + 0.03, 150)
    current = pvsystem.i_from_v(voltage, i_sc, i_sc / np.expm1(v_oc / slope), 10, 1e9, slope)
    facts = {"area_cm2": 0.1, "irradiance": 1000, "temperature_c": 25} | facts
    return ivlab.IVCurve(voltage=voltage, current=current, **facts)


def codes(result):
    return {warning.code for warning in result.warnings}
