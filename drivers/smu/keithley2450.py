"""Driver for the Keithley 2450, 2460 and 2461, after the 2450's Reference Manual (2450-901-01).

It goes point by point, because the instrument's own sweeps switch the output by themselves.
"""

from drivers.bus.base import number, parse_number, split_fields
from drivers.bus.link import UnexpectedValueError
from drivers.bus.scpi import Value, parse_switch, spell
from drivers.roles import Flags, SourceSetup
from drivers.smu.model import Model, Ranges, decades
from drivers.smu.plan import Plan
from drivers.smu.scpi import KeithleyWithTerminals, words

_LEAST_SHARE = 0.106  # of a fixed range, which a limit must reach on later firmware
_PROTECTION_STEPS = (2.0, 5.0, 10.0, 20.0, 40.0)
_VOLTS_2450 = {
    0.02: (0.1, 150e-6),
    0.2: (0.012, 200e-6),
    2.0: (0.012, 300e-6),
    20.0: (0.015, 1e-3),
    200.0: (0.015, 10e-3),
}
_AMPS_2450 = {
    1e-8: (0.1, 50e-12),
    1e-7: (0.06, 100e-12),
    1e-6: (0.025, 300e-12),
    1e-5: (0.025, 700e-12),
    1e-4: (0.02, 6e-9),
    1e-3: (0.02, 60e-9),
    1e-2: (0.02, 600e-9),
    0.1: (0.025, 6e-6),
    1.0: (0.03, 500e-6),
}
_2450 = Model(
    Ranges(tuple(_VOLTS_2450), 0.02, accuracy=_VOLTS_2450),
    Ranges(tuple(_AMPS_2450), 1.1e-9, accuracy=_AMPS_2450),
    ((21.0, 1.05), (210.0, 0.105)),
    _PROTECTION_STEPS,
)
_2460 = Model(
    Ranges((0.2, 2.0, 7.0, 10.0, 20.0, 100.0), 0.2),
    Ranges((*decades(-6, 0), 4.0, 5.0, 7.0), 1e-6),
    ((7.35, 7.35), (10.5, 5.25), (21.0, 4.2), (105.0, 1.05)),
    _PROTECTION_STEPS,
)
# The off state is stored for each source function.
_OPEN_WHEN_OFF = (":OUTP:VOLT:SMOD HIMP", ":OUTP:CURR:SMOD HIMP")
_EXCHANGE_SECONDS = 5e-3


class Keithley2450(KeithleyWithTerminals):
    title = "Keithley 2450 and 2460"
    evidence = (
        "Commands are from the 2450's reference manual, QCoDeS and PyMeasure. "
        "The 2460's middle ranges and the corners of both are unconfirmed."
    )
    models = {"2450": _2450, "2460": _2460, "2461": _2460}  # noqa: RUF012
    model_pattern = r"(?:MODEL )?(2450|2460|2461)(?:-[A-Z-]+)?"
    least_limit_share = _LEAST_SHARE

    def read_identity(self) -> str:
        identity = super().read_identity()
        self.link.query("*LANG?", _require_scpi, repeatable=True)
        return identity

    def _expected_seconds(self, setup: SourceSetup) -> float:
        # The reading, the source's read-back, and the two conversions of autozero.
        return 4 * setup.nplc / self._line_frequency + 2 * _EXCHANGE_SECONDS

    def _send_off(self) -> None:
        self.link.force((":ABOR", *_OPEN_WHEN_OFF, ":OUTP OFF"), interrupt=True)

    def _send_known_state(self) -> None:
        # Only a reset reaches every filter, offset and unit. The relay opens again at once.
        self.command("*RST", *_OPEN_WHEN_OFF)
        self.record(
            reset=True,
            terminals=self._terminals,
            off_state="high impedance",
            autozero=True,
            high_capacitance=False,
            source_read_back=True,
        )

    def _send_source(self, plan: Plan) -> None:
        sourced, limited = words(plan)
        source = f":SOUR:{sourced}"
        self.command(
            f':SENS:FUNC "{limited}"',
            f":SOUR:FUNC {sourced}",
            f":OUTP:{sourced}:SMOD HIMP",
            f"{source} 0",
            f":SENS:{limited}:RANG:AUTO ON",
            f"{_limit_header(plan)} {number(plan.lowest_range)}",
            f"{source}:RANG {number(plan.source_range)}",
            f"{source}:READ:BACK ON",
            f"{source}:DEL 0",
            f":SOUR:VOLT:PROT {f'PROT{plan.protection:g}' if plan.protection else 'NONE'}",
            f":ROUT:TERM {self._terminals_word}",
            *spell({f":SENS:{limited}:RSEN": plan.setup.four_wire}),
        )

    def _send_measuring(self, plan: Plan, old: Plan | None) -> None:
        sense = f":SENS:{words(plan)[1]}"
        commands = []
        if old is None or (old.limit, old.measure_range) != (plan.limit, plan.measure_range):
            # A fixed range would restrict the limit, and a change of range may alter it.
            commands = [f"{sense}:RANG:AUTO ON", f"{_limit_header(plan)} {number(plan.limit)}"]
            if plan.measure_range is not None:
                commands.append(f"{sense}:RANG {number(plan.measure_range)}")
        self.command(*commands, f"{sense}:NPLC {number(plan.setup.nplc)}", f"{sense}:AZER ON")

    def _confirm_settings(self, plan: Plan) -> None:
        sourced, limited = words(plan)
        expected: dict[str, Value] = {
            _limit_header(plan): plan.limit,
            ":SOUR:FUNC": sourced,
            f":SENS:{limited}:RSEN": plan.setup.four_wire,
            ":ROUT:TERM": self._terminals_word,
            f":OUTP:{sourced}:SMOD": "HIMP",
        }
        self.confirm(expected)

    def _read(self, plan: Plan, level: float) -> tuple[float, float, Flags]:
        with self.explaining_silence():
            sourced, measured, flags, is_on = self.link.query(
                ':READ? "defbuffer1",SOUR,READ;'
                f"{_limit_header(plan)}:TRIP?;:SOUR:VOLT:PROT:TRIP?;:OUTP?",
                _parse_reading,
                seconds=self._expected_seconds(plan.setup),
                repeatable=True,
            )
        self._require_still_on(is_on)
        return (sourced, measured, flags) if plan.sources_voltage else (measured, sourced, flags)

    def _send_plain_state(self) -> None:
        self.command("*RST", *_OPEN_WHEN_OFF)


def _limit_header(plan: Plan) -> str:
    return ":SOUR:VOLT:ILIM" if plan.sources_voltage else ":SOUR:CURR:VLIM"


def _require_scpi(reply: str) -> None:
    if reply not in ("SCPI", "TSP", "SCPI2400"):
        raise ValueError("expected the name of a command set")
    if reply != "SCPI":
        raise UnexpectedValueError(
            f"its command set is {reply}. Choose SCPI in its menu, under System, Settings, "
            "Command Set, and let it restart."
        )


def _parse_reading(reply: str) -> tuple[float, float, Flags, bool]:
    """The output's state comes last, and proves the numbers whole."""
    numbers, *switches = split_fields(reply, 4, ";")
    sourced, measured = (parse_number(field) for field in split_fields(numbers, 2))
    *tripped, is_on = (parse_switch(field) for field in switches)
    names = ("compliance", "overvoltage")
    flags = tuple(name for name, is_set in zip(names, tripped, strict=True) if is_set)
    return sourced, measured, flags, is_on
