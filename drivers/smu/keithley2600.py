"""Driver for one channel of a Keithley 2600A or 2600B, after the series' reference manuals.

Each message is a Lua statement, and only ``print`` answers. The driver goes point by point.
It never resets the channel, because that closes the output relay and loads a lit cell with 1 mA.
"""

from collections.abc import Mapping
from dataclasses import replace

from drivers.bus.base import number, parse_number, split_fields
from drivers.bus.link import Link
from drivers.bus.scpi import IdnDriver
from drivers.roles import Flags, SourceSetup
from drivers.smu.base import SourceMeterDriver, require_close
from drivers.smu.model import Model, Ranges, decades
from drivers.smu.plan import Plan

_OVER_RANGE = 1.01
_VOLTS_260X = {0.1: (0.015, 150e-6), 1.0: (0.015, 200e-6), 6.0: (0.015, 1e-3), 40.0: (0.015, 8e-3)}
_AMPS_260X = {
    1e-7: (0.05, 100e-12),
    1e-6: (0.025, 500e-12),
    1e-5: (0.025, 1.5e-9),
    1e-4: (0.02, 25e-9),
    1e-3: (0.02, 200e-9),
    1e-2: (0.02, 2.5e-6),
    0.1: (0.02, 20e-6),
    1.0: (0.03, 1.5e-3),
    3.0: (0.05, 3.5e-3),
}
_260X = Model(
    Ranges(tuple(_VOLTS_260X), 0.01, _OVER_RANGE, _VOLTS_260X),
    Ranges(tuple(_AMPS_260X), 1e-8, _OVER_RANGE, _AMPS_260X),
    ((6.0, 3.03), (40.0, 1.01)),
)
_261X = Model(
    Ranges((0.2, 2.0, 20.0, 200.0), 0.02, _OVER_RANGE),
    Ranges((*decades(-7, 0), 1.5), 1e-8, _OVER_RANGE),
    ((20.0, 1.515), (200.0, 0.101)),
)
_263X = replace(_261X, current=Ranges((*decades(-9, 0), 1.5), 1e-10, _OVER_RANGE))
_MODELS = {
    "2601": _260X,
    "2611": _261X,
    "2635": _263X,
    **dict.fromkeys(("2602", "2604"), replace(_260X, channels=2)),
    **dict.fromkeys(("2612", "2614"), replace(_261X, channels=2)),
    **dict.fromkeys(("2634", "2636"), replace(_263X, channels=2)),
}
_CHANNELS = {"a": 1, "b": 2}
_NUMBER_FORM = r"[+-]?\d\.\d+e[+-]\d\d"  # whole numbers too, so a cut one does not pass
_HIGH_Z = 2
_EXCHANGE_SECONDS = 2e-3
_CHARACTERS_PER_POINT = 200
# Other programs may leave prompts and error messages on, which answer no query.
_QUIET = ("localnode.prompts = 0", "localnode.showerrors = 0")
# Without a reset, whatever the last user may have left is put right by name.
_KNOWN_STATE: dict[str, float | str] = {
    "source.highc": 0,  # first, since it locks the ranges
    "source.sink": 0,
    "source.settling": 0,
    "measure.count": 1,
    "measure.autozero": "AUTOZERO_AUTO",
    "measure.filter.enable": 0,
    "measure.rel.enablei": 0,
    "measure.rel.enablev": 0,
}


class Keithley2600(SourceMeterDriver, IdnDriver):
    """``line_frequency`` only serves time estimates."""

    title = "Keithley 2600 series"
    evidence = (
        "Statements are from single pages of the reference manuals, the maker's lists of commands, "
        "and public drivers."
    )
    models = _MODELS
    model_pattern = rf"(?:MODEL )?({'|'.join(_MODELS)})[AB]"
    nplc_range = (0.001, 25.0)

    def __init__(
        self, link: Link, *, channel: str = "a", line_frequency: int = 50, model: str = "auto"
    ) -> None:
        super().__init__(link, model=model, line_frequency=line_frequency)
        self.require_choice("channel", channel, _CHANNELS)
        self._channel = _CHANNELS[channel]
        self._smu = f"smu{channel}"
        link.is_noise = lambda reply: reply in ("TSP>", "TSP?")

    def read_identity(self) -> str:
        return self._learn_model(super().read_identity())

    def _expected_seconds(self, setup: SourceSetup) -> float:
        transfer = _CHARACTERS_PER_POINT * self.link.settings.seconds_per_character
        return setup.nplc / self._line_frequency + 3 * _EXCHANGE_SECONDS + transfer

    def is_live(self) -> bool:
        return self.link.query(f"print({self._smu}.source.output)", _parse_switch, repeatable=True)

    def _send_off(self) -> None:
        off = self._spell({"source.offmode": "OUTPUT_HIGH_Z", "source.output": "OUTPUT_OFF"})
        self.link.force((f"{self._smu}.abort()", *off), interrupt=True)

    def _send_known_state(self) -> None:
        # The low-current models need their automatic delay, which is also their default.
        is_sensitive = self.ranges("current")[0] < 1e-7
        settings = _KNOWN_STATE | {"measure.delay": "DELAY_AUTO" if is_sensitive else 0}
        self._run(*_QUIET, "format.asciiprecision = 7", *self._spell(settings))
        self.record(
            channel=self._smu,
            off_state="high impedance",
            autozero="automatic",
            filter=False,
            relative_offset=False,
            high_capacitance=False,
            sink_mode=False,
            automatic_delay=is_sensitive,
        )

    def _send_source(self, plan: Plan) -> None:
        sourced, limited = _letters(plan)
        settings: dict[str, float | str] = {
            "source.func": "OUTPUT_DCVOLTS" if plan.sources_voltage else "OUTPUT_DCAMPS",
            f"source.level{sourced}": 0,
            f"source.limit{limited}": plan.lowest_range,
            f"source.range{sourced}": plan.source_range,
            "source.delay": 0,
            "sense": "SENSE_REMOTE" if plan.setup.four_wire else "SENSE_LOCAL",
        }
        self._run(*self._spell(settings))

    def _send_measuring(self, plan: Plan, old: Plan | None) -> None:
        limited = _letters(plan)[1]
        settings: dict[str, float | str] = {f"source.limit{limited}": plan.limit}
        if plan.measure_range is None:
            settings[f"measure.lowrange{limited}"] = plan.lowest_range
            settings[f"measure.autorange{limited}"] = "AUTORANGE_ON"
        else:
            settings[f"measure.range{limited}"] = plan.measure_range
        self._run(*self._spell(settings | {"measure.nplc": plan.setup.nplc}))

    def _confirm_settings(self, plan: Plan) -> None:
        self._confirm(
            {
                f"source.limit{_letters(plan)[1]}": plan.limit,
                "source.func": plan.sources_voltage,
                "sense": plan.setup.four_wire,
                "source.offmode": _HIGH_Z,
            }
        )

    def _enable(self, plan: Plan, level: float) -> None:
        self._go_to(plan, level)
        self._run(*self._spell({"source.output": "OUTPUT_ON"}))
        self._confirm({"source.output": 1})

    def _go_to(self, plan: Plan, level: float) -> None:
        setting = {f"source.level{_letters(plan)[0]}": level}
        self._confirm(setting, *self._spell(setting), step=plan.level_step)

    def _read(self, plan: Plan, level: float) -> tuple[float, float, Flags]:
        # Lua keeps both results of iv() only if it is the last argument.
        smu = self._smu
        is_on, is_limited, current, voltage = self.link.query(
            f"print({smu}.source.output, {smu}.source.compliance, {smu}.measure.iv())",
            _parse_reading,
            seconds=3 * plan.setup.nplc / self._line_frequency,
            repeatable=True,
        )
        self._require_still_on(is_on)
        return voltage, current, ("compliance",) if is_limited else ()

    def _send_plain_state(self) -> None:
        plain: dict[str, float | str] = {
            "source.func": "OUTPUT_DCVOLTS",
            "source.levelv": 0,
            "source.autorangev": "AUTORANGE_ON",
            "measure.autorangei": "AUTORANGE_ON",
            "sense": "SENSE_LOCAL",
        }
        self._run(*self._spell(plain))

    def _spell(self, settings: Mapping[str, float | str]) -> list[str]:
        """Return the statements that set these attributes. Text names one of the constants."""
        smu = self._smu
        return [
            f"{smu}.{name} = {f'{smu}.{value}' if isinstance(value, str) else number(value)}"
            for name, value in settings.items()
        ]

    def _run(self, *statements: str) -> None:
        """Send statements, once, and raise whatever the instrument has against them."""
        first = ("errorqueue.clear()", *statements)
        if error := self.link.query("print(errorqueue.next())", _parse_error, first=first):
            raise self.failure(f"after {'; '.join(statements)!r} it reports {error}.")

    def _confirm(self, settings: Mapping[str, float], *first: str, step: float = 0.0) -> None:
        def compare(reply: str) -> None:
            answers = split_fields(reply, len(settings), "\t")
            for (name, value), answer in zip(settings.items(), answers, strict=True):
                require_close(name, parse_number(answer, _NUMBER_FORM), value, step)

        names = ", ".join(f"{self._smu}.{name}" for name in settings)
        self.link.query(f"print({names})", compare, first=first, repeatable=True)


def _letters(plan: Plan) -> tuple[str, str]:
    """Return the endings of attributes for the quantity that is sourced and the limited one."""
    return ("v", "i") if plan.sources_voltage else ("i", "v")


def _parse_switch(reply: str) -> bool:
    if reply in ("true", "false", "1", "0"):
        return reply in ("true", "1")
    if (value := parse_number(reply, _NUMBER_FORM)) not in (0, 1):
        raise ValueError("expected 0 or 1")
    return value == 1


def _parse_error(reply: str) -> str | None:
    code, text, *_ = split_fields(reply, 4, "\t")
    return f"{float(code):g}, {text}" if parse_number(code) else None


def _parse_reading(reply: str) -> tuple[bool, bool, float, float]:
    output, compliance, *numbers = split_fields(reply, 4, "\t")
    current, voltage = (parse_number(field, _NUMBER_FORM) for field in numbers)
    return _parse_switch(output), _parse_switch(compliance), current, voltage
