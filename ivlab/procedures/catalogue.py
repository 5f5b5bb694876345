"""The measurements by kind."""

from ivlab.bench.config.toml_file import suggest
from ivlab.errors import SettingError
from ivlab.procedures.cv import CapacitanceVoltage
from ivlab.procedures.dark_iv import DarkIV
from ivlab.procedures.hold import Hold
from ivlab.procedures.impedance import Impedance
from ivlab.procedures.light_iv import LightIV
from ivlab.procedures.mppt import Mppt
from ivlab.procedures.multi_intensity import MultiIntensity
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.suns_voc import SunsVoc

MEASUREMENTS: dict[str, type[Measurement]] = {
    measurement.kind: measurement
    for measurement in (
        LightIV,
        DarkIV,
        MultiIntensity,
        SunsVoc,
        CapacitanceVoltage,
        Impedance,
        Hold,
        Mppt,
    )
}


def measurement_class(kind: str) -> type[Measurement]:
    if kind not in MEASUREMENTS:
        raise SettingError(f"There is no measurement {kind!r}. {suggest(str(kind), MEASUREMENTS)}")
    return MEASUREMENTS[kind]
