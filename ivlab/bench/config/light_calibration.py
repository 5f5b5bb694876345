"""The stored result of calibrating a bench's light against a certified cell."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.toml_file import write_whole
from ivlab.errors import ConfigError, WriteError
from ivlab.folders import state_folder

_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class LightCalibration:
    """What a certified cell showed of a bench's light.

    Attributes
    ----------
    date
        When it was measured, in ISO 8601 form.
    cell
        The certified cell's name or serial number.
    certified_i_sc
        That cell's short-circuit current at one sun, from its certificate. [A]
    measured_i_sc
        Its short-circuit current on this bench. [A]
    suns
        The light that follows from the two. [suns]
    setting_gain
        The true light over the level to which the lamp was set.
    reference_gain
        The true light over what the bench's own reference showed; None if it has none.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     calibration = bench.calibrate_light(0.038, cell="KG5-117", store=False)
    >>> calibration.cell
    'KG5-117'
    """

    date: str
    cell: str
    certified_i_sc: float
    measured_i_sc: float
    suns: float
    setting_gain: float
    reference_gain: float | None

    @property
    def summary(self) -> str:
        """The calibration in one line."""
        return (
            f"{self.suns:.4f} suns against {self.cell or 'a certified cell'} "
            f"(Isc {self.measured_i_sc:.5g} A, certified {self.certified_i_sc:.5g} A)"
        )

    @property
    def age(self) -> float:
        """The time since the calibration. [s]"""
        then = datetime.fromisoformat(self.date).astimezone()
        return (datetime.now().astimezone() - then).total_seconds()


def calibration_file(config: BenchConfig) -> Path:
    """Return the file for this bench. Another name, meter, lamp or reference has another file."""
    light, diode = config.instruments.light, config.instruments.reference
    meter = config.instruments.smu
    identity = [
        config.name,
        (config.simulation.cell or "served") if config.simulation else meter and meter.address,
        light and (light.driver, light.suns, light.options),
        diode and diode.amps_per_sun,
        config.wiring.reference_volts_per_sun,
    ]
    key = hashlib.sha256(repr(identity).encode(errors="replace")).hexdigest()[:16]
    return state_folder() / "calibrations" / f"{key}.json"


def save_calibration(config: BenchConfig, calibration: LightCalibration) -> None:
    entries = {"format": _FORMAT, "bench": config.name, **asdict(calibration)}
    write_whole(calibration_file(config), json.dumps(entries, indent=1))


def forget_calibration(config: BenchConfig) -> bool:
    """Remove the bench's calibration, and return whether it had one."""
    file = calibration_file(config)
    try:
        file.unlink()
    except FileNotFoundError:
        return False
    except OSError as error:
        raise WriteError(f"Cannot remove {file}: {error.strerror}. Remove it by hand.") from None
    return True


def load_calibration(config: BenchConfig) -> LightCalibration | None:
    file = calibration_file(config)
    try:
        entries = json.loads(file.read_text(encoding="utf-8"))
        del entries["bench"]
        if entries.pop("format") != _FORMAT:
            raise ValueError
        found = LightCalibration(**entries)
        gains = (found.setting_gain, 1.0 if found.reference_gain is None else found.reference_gain)
        if not (all(0.1 < gain < 10 for gain in gains) and found.summary and found.age < math.inf):
            raise ValueError
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError, RecursionError, OverflowError):
        raise ConfigError(
            f"The light's calibration in {file} is damaged, and is not used. Calibrate again."
        ) from None
    return found
