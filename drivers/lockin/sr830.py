"""Driver for the Stanford Research SR830 lock-in amplifier, on PyMeasure's class."""

import math

from pymeasure.instruments.srs import sr830

from drivers.bus.base import parse_number, split_fields
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.scpi import IDENTITY_MARKER, has_model, parse_identity
from drivers.bus.settings import Wire
from drivers.lockin.base import LockInDriver
from drivers.roles import ComplexReading

_Status = sr830.LIAStatus
_STATUS_FLAGS = {
    "overload": _Status.INPUT_OVERLOAD | _Status.FILTER_OVERLOAD | _Status.OUTPUT_OVERLOAD,
    "unlocked": _Status.REF_UNLOCK,
}
_SHIELDS = ("floating", "grounded")  # in the order of their codes
_TRIGGERS = ("sine", "rising", "falling")
_FREQUENCY_TOLERANCE = 0.02
_WATCHED_SHARE = 0.1  # of the settling time, at its end, in which an overload counts


class SR830(LockInDriver, sr830.SR830):
    """``differential`` measures input A minus input B.

    ``input_shield`` and ``reference_trigger`` say how the signal and the reference are wired.
    """

    title = "Stanford Research SR830"
    evidence = "The commands are from PyMeasure's SR830 class, QCoDeS and public programs."
    wire = Wire(serial_termination="\r", marker=IDENTITY_MARKER)
    min_frequency = 1e-3
    max_frequency = 102e3
    full_scales = tuple(sr830.SR830.SENSITIVITIES)
    time_constants = tuple(sr830.SR830.TIME_CONSTANTS)
    periods_per_time_constant = 1.0  # enough at 24 dB per octave
    time_constants_to_settle = 18.0

    def __init__(
        self,
        link: Link,
        *,
        min_time_constant: float = 0.03,
        differential: bool = False,
        input_shield: str = "floating",
        reference_trigger: str = "sine",
    ) -> None:
        super().__init__(link, min_time_constant=min_time_constant)
        self.require_choice("differential", differential, (True, False))
        self.require_choice("input_shield", input_shield, _SHIELDS)
        self.require_choice("reference_trigger", reference_trigger, _TRIGGERS)
        self._differential = differential
        self._input_shield, self._reference_trigger = input_shield, reference_trigger
        # It answers only on the port that OUTX names.
        self._select_port = "OUTX 0" if link.settings.transport == "serial" else "OUTX 1"

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return has_model(identity, "SR830")

    def read_identity(self) -> str:
        return self.link.query(
            f"{self._select_port};*IDN?",
            lambda reply: parse_identity(reply, "SR830"),
            repeatable=True,
        )

    def local_commands(self) -> tuple[str, ...]:
        return ("LOCL 0",)

    def _send_tuning(self, frequency: float, time_constant_index: int) -> None:
        self._prepare()
        self._set("OFLT", time_constant_index)

    def _prepare(self) -> None:
        self.write(self._select_port)
        self.phase = 0
        self.input_coupling = "AC"
        self.input_notch_config = "None"
        # No offset on X and Y. PyMeasure's set_scaling() would also expand them ten times.
        self.write("OEXP 1,0,0;OEXP 2,0,0")
        self._set("FMOD", self.REFERENCE_SOURCES.index("External"))
        self._set("RSLP", _TRIGGERS.index(self._reference_trigger))
        self._set("HARM", 1)
        self._set("IGND", _SHIELDS.index(self._input_shield))
        self._set("ISRC", self.INPUT_CONFIGS.index("A - B" if self._differential else "A"))
        self._set("OFSL", self.FILTER_SLOPES.index(24))
        self._set("RMOD", self.RESERVE_VALUES.index("Normal"))
        self._set("SYNC", 0)
        self.record(
            input="A - B" if self._differential else "A",
            input_shield=self._input_shield,
            reference_trigger=self._reference_trigger,
            coupling="AC",
            phase=0,
            harmonic=1,
            filter_slope_db=24,
            reserve="normal",
            notch_filter=False,
            synchronous_filter=False,
        )

    def _send_scale(self, index: int) -> None:
        self._set("SENS", index)

    def _settled_reading(self, frequency: float) -> ComplexReading:
        seconds = self.seconds_to_settle(frequency)
        self.clock.sleep((1 - _WATCHED_SHARE) * seconds)
        # The bits latch, and reading clears them: this read drops those from before it settled.
        self.link.query("LIAS?", _parse_code, repeatable=True)
        self.clock.sleep(_WATCHED_SHARE * seconds)
        signal, reference = self.link.query("SNAP? 1,2,9,3", _parse_snapshot, repeatable=True)
        status = self.link.query("LIAS?", _parse_code)
        if not math.isclose(reference, frequency, rel_tol=_FREQUENCY_TOLERANCE):
            status |= _Status.REF_UNLOCK
        flags = tuple(flag for flag, bits in _STATUS_FLAGS.items() if status & bits)
        return ComplexReading(signal, flags)

    def _set(self, header: str, code: int) -> None:
        def compare(reply: str) -> None:
            if _parse_code(reply) != code:
                raise UnexpectedValueError(f"it reads back as {reply!r}, not {code}.")

        self.link.query(f"{header}{code};{header}?", compare, repeatable=True)


def _parse_code(reply: str) -> int:
    return int(parse_number(reply, r"\d{1,5}"))


def _parse_snapshot(reply: str) -> tuple[complex, float]:
    """Numbers have no fixed form; the magnitude is asked for only to prove the others whole."""
    x, y, frequency, _ = (parse_number(field) for field in split_fields(reply, 4))
    return complex(x, y), frequency
