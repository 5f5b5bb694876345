"""Driver for the "Ithaco 362A" lock-in amplifier, with the NF 5610B command set.

No manual was found for the Ithaco 362A. This is the NF 5610B command set, which it probably
shares, as one public laboratory program uses it.
"""

import re

from drivers.bus.base import parse_number, split_fields
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.settings import Wire
from drivers.lockin.base import LockInDriver
from drivers.roles import ComplexReading

_SELECT_OUTPUT = "OSS1;ODS47,4"  # X, Y and the DC input
_AFTER_SETTINGS = "DDT434"
_FIRST_SCALE_CODE = -2
_FIRST_TIME_CONSTANT_CODE = 1  # sources disagree on code 0
_BAND_TOPS = (11.0, 110.0, 1.1e3, 11e3, 200e3)  # in the middle of each overlap

# Unconfirmed, and not sent with status_queries = false: reading a setting back, and overload.
_READ_BACK = "?{}"
_OVERLOAD_QUERY = "?OVR"


class Ithaco362A(LockInDriver):
    title = "Ithaco 362A (NF 5610B command set)"
    evidence = (
        "No manual was found for the Ithaco 362A: the driver uses the NF 5610B command set, which "
        "it probably shares, taken from one public program. The status queries are unconfirmed."
    )
    wire = Wire(connection="gpib", write_termination="\r\n")
    min_frequency = 0.5
    max_frequency = _BAND_TOPS[-1]
    full_scales = (*(digit * 10.0**power for power in range(-7, 0) for digit in (1, 3)), 1.0)
    time_constants = (3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
    periods_per_time_constant = 5.0
    time_constants_to_settle = 14.0

    def __init__(
        self, link: Link, *, min_time_constant: float = 0.03, status_queries: bool = True
    ) -> None:
        super().__init__(link, min_time_constant=min_time_constant)
        self.require_choice("status_queries", status_queries, (True, False))
        self._status_queries = status_queries
        self._settings: dict[str, int] = {}
        link.restore = lambda: [self._message(self._settings)] if self._settings else []

    def read_identity(self) -> str:
        self._read_signal()
        return f"{self.title}, recognised by the form of its reading"

    def _send_tuning(self, frequency: float, time_constant_index: int) -> None:
        band = next(code for code, top in enumerate(_BAND_TOPS) if frequency <= top)
        # External reference at f; no input filter, since a filter turns the phase.
        self._set(BRM=2, FMO=0, BFR=band, BTC=_FIRST_TIME_CONSTANT_CODE + time_constant_index)
        self.record(input_filter=False)

    def _send_scale(self, index: int) -> None:
        self._set(BSS=_FIRST_SCALE_CODE + index)

    def _settled_reading(self, frequency: float) -> ComplexReading:
        self.clock.sleep(self.seconds_to_settle(frequency))
        signal = self._read_signal()
        overloaded = self._status_queries and self.link.query(_OVERLOAD_QUERY, _parse_code)
        return ComplexReading(signal, ("overload",) if overloaded else ())

    def _read_signal(self) -> complex:
        # The second try of a reading would come straight after a device clear, unsettled.
        return self.link.query(
            f"{_SELECT_OUTPUT};?ODT", _parse_signal, repeatable=not self._settings
        )

    def _set(self, **settings: int) -> None:
        self._settings |= settings
        self.write(self._message(settings))
        if self._status_queries:
            for header, code in settings.items():
                self._confirm(header, code)

    def _confirm(self, header: str, code: int) -> None:
        def compare(reply: str) -> None:
            if _parse_code(reply) != code:
                raise UnexpectedValueError(f"it reads back as {reply!r}, not {code}.")

        self.link.query(_READ_BACK.format(header), compare, repeatable=True)

    @staticmethod
    def _message(settings: dict[str, int]) -> str:
        return ";".join(
            [*(f"{header}{code}" for header, code in settings.items()), _AFTER_SETTINGS]
        )


def _without_header(field: str) -> str:
    return re.sub(r"^[A-Z]{1,3}\s*(?=[-+.0-9])", "", field)


def _parse_code(reply: str) -> int:
    return int(parse_number(_without_header(reply), r"[+-]?\d{1,4}"))


def _parse_signal(reply: str) -> complex:
    """The number format is not known, but X and Y are whole if a third number follows them."""
    x, y, _ = (parse_number(_without_header(field)) for field in split_fields(reply, 3))
    return complex(x, y)
