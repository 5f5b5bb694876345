"""One channel of a Keithley 2600, as the Lua table ``smua`` or ``smub``."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from sim_instruments.bus.instrument import Task, Waits
from sim_instruments.bus.scpi_syntax import ScpiError
from sim_instruments.smu.channel import MAINS_FREQUENCY, Channel
from sim_instruments.smu.keithley2600.lua import Attribute, LuaRuntimeError, Table, as_number
from sim_instruments.smu.ranges import OVERFLOW, staircase

CONSTANTS = {
    **dict.fromkeys(["OUTPUT_DCAMPS", "OUTPUT_OFF", "OUTPUT_NORMAL", "SENSE_LOCAL"], 0),
    **dict.fromkeys(["AUTORANGE_OFF", "AUTOZERO_OFF", "DISABLE", "SOURCE_IDLE"], 0),
    **dict.fromkeys(["DELAY_OFF", "FILTER_OFF", "LIMIT_AUTO"], 0),
    **dict.fromkeys(["OUTPUT_DCVOLTS", "OUTPUT_ON", "OUTPUT_ZERO", "SENSE_REMOTE"], 1),
    **dict.fromkeys(["AUTORANGE_ON", "AUTOZERO_ONCE", "ENABLE", "SOURCE_HOLD", "FILTER_ON"], 1),
    **dict.fromkeys(["OUTPUT_HIGH_Z", "AUTOZERO_AUTO"], 2),
    "DELAY_AUTO": -1,
}
# Attributes that only hold a number: the lowest, the highest, and the value after a reset.
NUMBERS: dict[str, tuple[float, float, float]] = {
    "measure.nplc": (0.001, 25, 1),
    "measure.autozero": (0, 2, 2),
    "measure.delay": (-1, 4000, 0),
    "measure.count": (1, 60_000, 1),
    "measure.filter.enable": (0, 1, 0),
    "measure.filter.count": (1, 100, 1),
    "measure.rel.enablei": (0, 1, 0),
    "measure.rel.enablev": (0, 1, 0),
    "source.highc": (0, 1, 0),
    "source.sink": (0, 1, 0),
    "source.settling": (0, 128, 0),
    "source.delay": (-1, 4000, 0),
    "trigger.count": (1, 2**28, 1),
    "trigger.source.action": (0, 1, 0),
    "trigger.measure.action": (0, 1, 0),
    "trigger.endsweep.action": (0, 1, 0),
    "trigger.source.limiti": (0, 3.03, 0),
    "trigger.source.limitv": (0, 202, 0),
    **{
        f"nvbuffer{n}.{name}": (0, 1, 0)
        for n in "12"
        for name in ("collecttimestamps", "appendmode")
    },
}
FUNCTIONS = {"v": "VOLT", "i": "CURR"}
AUTOMATIC_DELAY = 0.001
READING_OVERHEAD = 0.0002
OVERFLOW_READING = 9.91e37

Buffer = list[tuple[float, float]]  # readings with their times


class Smu:
    def __init__(self, name: str, channel: Channel, holds_after_sweep: bool) -> None:
        self.name = name
        self.channel = channel
        self.sweep = Task(channel.port.panel)
        self._holds_after_sweep = holds_after_sweep
        self._buffers: dict[str, Buffer] = {f"{name}.nvbuffer{n}": [] for n in "12"}
        self.reset()

    def reset(self) -> None:
        self.sweep.cancel()
        self.channel.reset()
        self.numbers = {path: default for path, (_, _, default) in NUMBERS.items()}
        self.numbers["trigger.endsweep.action"] = self._holds_after_sweep
        self._swept_levels: tuple[str, list[float]] = ("VOLT", [0.0])
        self._sweep_readings: tuple[str, tuple[Any, ...]] = ("", ())

    def names(self, reported_limit: Callable[[float], float]) -> dict[str, Any]:
        """Return the attributes, functions and constants of this table, by path."""
        names: dict[str, Any] = {
            **CONSTANTS,
            **{path: self._number(path) for path in NUMBERS},
            "reset": self.reset,
            "abort": self.sweep.cancel,
            "sense": self._one_of("four_wire", (False, True)),
            "source.func": self._one_of("sourced", ("CURR", "VOLT")),
            "source.output": self._one_of("output_on", (False, True)),
            "source.offmode": self._one_of("off_state", ("NORM", "ZERO", "HIMP")),
            "trigger.initiate": lambda: self.sweep.start(self._run_sweep()),
        }
        for letters in ("v", "i", "r", "p", "iv"):
            names[f"measure.{letters}"] = partial(self._measure, letters)
            names[f"trigger.measure.{letters}"] = partial(self._plan_readings, letters)
        for letter, function in FUNCTIONS.items():
            names |= self._function_names(letter, function, reported_limit)
        paths = {f"{self.name}.{path}": each for path, each in names.items()}
        for path, buffer in self._buffers.items():
            paths |= _buffer_names(path, buffer)
        return paths

    def _number(self, path: str) -> Attribute:
        def write(value: Any) -> None:
            self.numbers[path] = _within(value, *NUMBERS[path][:2])

        return Attribute(lambda: self.numbers[path], write)

    def _one_of(self, field: str, values: tuple[Any, ...]) -> Attribute:
        def write(value: Any) -> None:
            setattr(self.channel, field, values[int(_within(value, 0, len(values) - 1))])

        return Attribute(lambda: values.index(getattr(self.channel, field)), write)

    def _function_names(
        self, letter: str, name: str, reported_limit: Callable[[float], float]
    ) -> dict[str, Any]:
        def attribute(read: Callable[[Any], Any], write: Callable[[Any, float], None]) -> Attribute:
            def checked_write(value: Any) -> None:
                function = self.channel.functions[name]
                write(function, _within(value, -function.top, function.top))

            return Attribute(lambda: read(self.channel.functions[name]), checked_write)

        return {
            f"source.level{letter}": attribute(lambda f: f.level, lambda f, x: f.set_level(x)),
            f"source.limit{letter}": attribute(
                lambda f: reported_limit(f.limit), lambda f, x: f.set_limit(x)
            ),
            f"source.range{letter}": attribute(
                lambda f: f.source_range.size, lambda f, x: f.set_source_range(x)
            ),
            f"source.autorange{letter}": attribute(
                lambda f: int(f.source_auto), lambda f, x: f.set_source_auto(bool(x))
            ),
            f"measure.range{letter}": attribute(
                lambda f: f.sense_range.size, lambda f, x: f.set_sense_range(x)
            ),
            f"measure.autorange{letter}": attribute(
                lambda f: int(f.sense_auto), lambda f, x: setattr(f, "sense_auto", bool(x))
            ),
            f"measure.lowrange{letter}": attribute(
                lambda f: f.lowest_range.size,
                lambda f, x: setattr(f, "lowest_range", f.range_for(x)),
            ),
            f"trigger.source.list{letter}": partial(self._plan_levels, name),
            f"trigger.source.linear{letter}": lambda start, stop, points: self._plan_levels(
                name, staircase(as_number(start), as_number(stop), int(_within(points, 2, 1e6)))
            ),
        }

    def _buffer(self, table: Any) -> Buffer:
        if not (isinstance(table, Table) and table.path in self._buffers):
            raise LuaRuntimeError("a reading buffer was expected")
        return self._buffers[table.path]

    def _start_filling(self, tables: tuple[Any, ...]) -> list[Buffer]:
        buffers = [self._buffer(table) for table in tables]
        for table, buffer in zip(tables, buffers, strict=True):
            if not self.numbers[f"{table.path.partition('.')[2]}.appendmode"]:
                buffer.clear()
        return buffers

    def _measure(self, letters: str, *tables: Any) -> Generator[float, None, tuple[float, ...]]:
        return (yield from self._take_readings(letters, self._start_filling(tables)))

    def _take_readings(
        self, letters: str, buffers: list[Buffer]
    ) -> Generator[float, None, tuple[float, ...]]:
        numbers, channel = self.numbers, self.channel
        line_cycles = numbers["measure.nplc"]
        line_cycles *= numbers["measure.filter.count"] if numbers["measure.filter.enable"] else 1
        delays = [numbers["source.delay"], numbers["measure.delay"]]
        seconds = sum(AUTOMATIC_DELAY if delay < 0 else delay for delay in delays)
        seconds += line_cycles / MAINS_FREQUENCY + READING_OVERHEAD
        for _ in range(int(numbers["measure.count"])):
            sensed = yield from channel.acquire(seconds)
            v, i = (channel.convert(name, sensed, line_cycles) for name in FUNCTIONS.values())
            spoiled = OVERFLOW in (v, i) or not i
            known = {"v": v, "i": i, "r": OVERFLOW if spoiled else v / i, "p": v * i}
            values = [known[x] if abs(known[x]) < OVERFLOW else OVERFLOW_READING for x in letters]
            for buffer, value in zip(buffers, values, strict=False):
                buffer.append((value, channel.port.panel.time))
        return tuple(values)

    def _plan_levels(self, name: str, levels: Any) -> None:
        if not (isinstance(levels, list) and levels):
            raise LuaRuntimeError("a table of levels was expected")
        top = self.channel.functions[name].top
        self._swept_levels = name, [_within(level, -top, top) for level in levels]

    def _plan_readings(self, letters: str, *tables: Any) -> None:
        for table in tables:
            self._buffer(table)
        self._sweep_readings = letters, tables

    def _run_sweep(self) -> Waits:
        channel, numbers = self.channel, self.numbers
        (name, levels), (letters, tables) = self._swept_levels, self._sweep_readings
        source, limited = channel.functions[name], channel.limited_function
        settings = source.with_ranges(levels, "AUTO" if source.source_auto else "FIX")
        sources = numbers["trigger.source.action"] and name == channel.sourced
        buffers, usual_limit = self._start_filling(tables), limited.limit
        letter = "i" if channel.sourced == "VOLT" else "v"
        try:
            limited.limit = numbers[f"trigger.source.limit{letter}"] or usual_limit
            for index in range(int(numbers["trigger.count"])):
                channel.swept = settings[index % len(settings)] if sources else None
                if numbers["trigger.measure.action"] and letters:
                    yield from self._take_readings(letters, buffers)
                else:
                    channel.port.panel.solve()
                    yield READING_OVERHEAD
            if channel.swept and numbers["trigger.endsweep.action"]:
                source.level, source.source_range = channel.swept
        finally:
            channel.swept, limited.limit = None, usual_limit


def _buffer_names(path: str, buffer: Buffer) -> dict[str, Any]:
    return {
        f"{path}.clear": buffer.clear,
        f"{path}.n": Attribute(lambda: len(buffer)),
        f"{path}.readings": Attribute(lambda: [value for value, _ in buffer]),
        f"{path}.timestamps": Attribute(lambda: [time - buffer[0][1] for _, time in buffer]),
    }


def _within(value: Any, low: float, high: float) -> float:
    if not low <= as_number(value) <= high:
        raise ScpiError(-222)
    return float(value)
