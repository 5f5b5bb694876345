"""Physical constants in SI units (CODATA 2018)."""

BOLTZMANN = 1.380649e-23  # J/K
ELEMENTARY_CHARGE = 1.602176634e-19  # C
PLANCK = 6.62607015e-34  # J s
SPEED_OF_LIGHT = 299_792_458.0  # m/s
VACUUM_PERMITTIVITY = 8.8541878128e-12  # F/m
ZERO_CELSIUS = 273.15  # K
EV_NM = 1e9 * PLANCK * SPEED_OF_LIGHT / ELEMENTARY_CHARGE  # a photon's energy times its wavelength

STANDARD_TEMPERATURE_C = 25.0
SILICON_PERMITTIVITY = 11.7  # relative


def thermal_voltage(temperature_c: float) -> float:
    """Return kT/q. [V]"""
    return BOLTZMANN * (temperature_c + ZERO_CELSIUS) / ELEMENTARY_CHARGE
