"""Driver for the Keysight (Agilent) B2901, B2902, B2911 and B2912 source/measure units.

It goes point by point, because it is not known where the output rests after the instrument's own
sweep. ``*RST`` is never sent, since it would switch off the other channel.
"""

from drivers.bus.base import number, parse_number, split_fields
from drivers.bus.link import Link
from drivers.bus.scpi import Value, parse_switch, spell
from drivers.roles import Flags, SourceSetup
from drivers.smu.model import Model, Ranges
from drivers.smu.plan import Plan
from drivers.smu.scpi import ScpiSourceMeter, words

_VOLTS = {0.2: (0.015, 225e-6), 2.0: (0.02, 350e-6), 20.0: (0.015, 5e-3), 200.0: (0.015, 50e-3)}
_AMPS = {
    1e-7: (0.06, 100e-12),
    1e-6: (0.025, 500e-12),
    1e-5: (0.025, 1.5e-9),
    1e-4: (0.02, 25e-9),
    1e-3: (0.02, 200e-9),
    1e-2: (0.02, 2.5e-6),
    0.1: (0.02, 20e-6),
    1.0: (0.03, 1.5e-3),
    1.5: (0.05, 3.5e-3),
    3.0: (0.4, 7e-3),
}
_LOW_TERMINALS = {"floating": "FLO", "grounded": "GRO"}
_STATUS_FLAGS = {"compliance": 2 | 4, "overvoltage": 8, "overflow": 8192}
_EXCHANGE_SECONDS = 3e-3
_FILTER_SECONDS = 1e-5  # the time constant of the output filter, which can be 5 µs to 5 ms


def _model(channels: int) -> Model:
    # The two highest ranges end at 101 %, so that is used for all. The B291x's 10 nA is not used.
    voltage = Ranges(tuple(_VOLTS), 0.02, accuracy=_VOLTS)
    current = Ranges(tuple(_AMPS), 1e-8, 1.01, _AMPS)
    return Model(voltage, current, ((6.0, 3.03), (21.0, 1.515), (210.0, 0.101)), channels=channels)


class B2900(ScpiSourceMeter):
    """One channel. ``low_terminal`` says whether LO is tied to the chassis.

    ``high_capacitance`` keeps a voltage source stable on a cell of more than 10 nF.
    """

    title = "Keysight B2900"
    evidence = (
        "Commands are from single pages of the manuals, from the sister model B2961A's reference, "
        "and from public drivers."
    )
    models = {f"B29{grade}{count}": _model(count) for grade in "01" for count in (1, 2)}  # noqa: RUF012
    model_pattern = r"(B29[01][12])[AB]"
    nplc_range = (0.001, 10.0)

    def __init__(
        self,
        link: Link,
        *,
        channel: int = 1,
        low_terminal: str = "floating",
        high_capacitance: bool = False,
        line_frequency: int = 50,
        model: str = "auto",
    ) -> None:
        super().__init__(link, model=model, line_frequency=line_frequency)
        self.require_index("channel", channel, 1, 2)
        self.require_choice("low_terminal", low_terminal, _LOW_TERMINALS)
        self.require_choice("high_capacitance", high_capacitance, (True, False))
        self._high_capacitance = high_capacitance
        self._channel = channel
        self._low_terminal = low_terminal
        self._source, self._sense = f":SOUR{channel}", f":SENS{channel}"
        self._output = f":OUTP{channel}"

    def _expected_seconds(self, setup: SourceSetup) -> float:
        return setup.nplc / self._line_frequency + 3 * _EXCHANGE_SECONDS

    def _send_off(self) -> None:
        output = self._output
        commands = (f":ABOR (@{self._channel})", f"{output}:OFF:MODE HIZ", f"{output} OFF")
        self.link.force(commands, interrupt=True)

    def _send_known_state(self) -> None:
        self.command(
            f"{self._output}:ON:AUTO OFF",
            f"{self._output}:OFF:AUTO OFF",
            f"{self._output}:PROT OFF",
            f"{self._output}:FILT ON",
            f"{self._output}:FILT:AUTO OFF",
            f"{self._output}:FILT:TCON {number(_FILTER_SECONDS)}",
            f"{self._output}:LOW {_LOW_TERMINALS[self._low_terminal]}",
            f"{self._source}:FUNC DC",
            # In its automatic mode, the resistance function sources up to 1 A of its own choice.
            f'{self._sense}:FUNC:OFF "RES"',
            f'{self._sense}:FUNC "CURR","VOLT"',
            f":SYST:LFR {self._line_frequency}",
            ":FORM ASC",
            ":FORM:ELEM:SENS VOLT,CURR,STAT",
        )
        self.record(
            channel=self._channel,
            low_terminal=self._low_terminal,
            line_frequency=self._line_frequency,
            off_state="high impedance",
            off_at_compliance=False,
            output_filter_seconds=_FILTER_SECONDS,
        )

    def _send_source(self, plan: Plan) -> None:
        sourced, limited = words(plan)
        source = f"{self._source}:{sourced}"
        self.command(
            f"{self._output}:HCAP OFF",
            f"{self._source}:FUNC:MODE {sourced}",
            f"{source}:MODE FIX",
            f"{source} 0",
            f"{self._sense}:{limited}:RANG:AUTO ON",
            f"{self._sense}:{limited}:PROT {number(plan.lowest_range)}",
            f"{source}:RANG:AUTO OFF",
            f"{source}:RANG {number(plan.source_range)}",
            *spell({f"{self._sense}:REM": plan.setup.four_wire}),
        )
        self.record(high_capacitance=self._high_capacitance and plan.sources_voltage)

    def _send_measuring(self, plan: Plan, old: Plan | None) -> None:
        sense = f"{self._sense}:{words(plan)[1]}"
        ranging = [
            f"{sense}:RANG:AUTO:LLIM {number(plan.lowest_range)}",
            f"{sense}:RANG:AUTO ON",
        ]
        if plan.measure_range is not None:
            ranging = [f"{sense}:RANG:AUTO OFF", f"{sense}:RANG {number(plan.measure_range)}"]
        self.command(
            f"{sense}:PROT {number(plan.limit)}",
            *ranging,
            f"{sense}:NPLC {number(plan.setup.nplc)}",
        )
        if old is None and self._high_capacitance and plan.sources_voltage:
            self.command(f"{self._output}:HCAP ON")

    def _before_level(self, plan: Plan, level: float) -> tuple[str, ...]:
        # A trigger moves the source to a level of its own, which another program may have left.
        return (f"{self._source}:{words(plan)[0]}:TRIG {number(level)}",)

    def _confirm_settings(self, plan: Plan) -> None:
        sourced, limited = words(plan)
        expected: dict[str, Value] = {
            f"{self._sense}:{limited}:PROT": plan.limit,
            f"{self._source}:FUNC:MODE": sourced,
            f"{self._sense}:REM": plan.setup.four_wire,
            f"{self._output}:OFF:MODE": "HIZ",
        }
        self.confirm(expected)

    def _read(self, plan: Plan, level: float) -> tuple[float, float, Flags]:
        # :MEAS? may switch an output on by itself, so it is asked only of one that is on.
        self._require_still_on(self.is_live())
        with self.explaining_silence():
            voltage, current, status, is_on = self.link.query(
                f":MEAS? (@{self._channel});{self._output}?",
                _parse_reading,
                seconds=self._expected_seconds(plan.setup),
            )
        self._require_still_on(is_on)
        flags = tuple(flag for flag, bits in _STATUS_FLAGS.items() if status & bits)
        return voltage, current, flags

    def _send_plain_state(self) -> None:
        self.command(
            f"{self._source}:FUNC:MODE VOLT",
            f"{self._source}:VOLT 0",
            f"{self._source}:VOLT:RANG:AUTO ON",
            f"{self._sense}:CURR:RANG:AUTO ON",
            f"{self._sense}:REM OFF",
            f"{self._output}:ON:AUTO ON",  # other programs rely on it
        )


def _parse_reading(reply: str) -> tuple[float, float, int, bool]:
    """The output's state comes last, and proves the numbers whole."""
    numbers, switch = split_fields(reply, 2, ";")
    voltage, current, status = (parse_number(field) for field in split_fields(numbers, 3))
    if not status.is_integer() or not 0 <= status < 1 << 32:
        raise ValueError("expected a status word after voltage and current")
    return voltage, current, int(status), parse_switch(switch)
