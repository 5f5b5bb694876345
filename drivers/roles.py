"""The roles of instruments: what a procedure may ask of one, whatever its model.

Units are SI, and temperatures are in °C. Current is positive into the cell's positive terminal, so
a lit cell that delivers power reads a negative current. A reading with any flag is not to be
trusted; where the instrument gave no number its value is NaN. Flags are lower-case words such as
"compliance" and "overflow". Attributes, and methods that only say what the instrument can do or
was told to do, never use the bus.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

Flags = tuple[str, ...]
Setting = bool | int | float | str
Quantity = Literal["voltage", "current"]
# For "voltage" and "current", each range as (its largest reading, gain, offset), smallest first.
# The maker's one-year limit of error is gain * |reading| + offset.
AccuracyTable = dict[str, tuple[tuple[float, float, float], ...]]


class Clock(Protocol):
    """Bench time. Drivers wait only through it.

    A clock that can be stopped has the clock beneath it as ``base``, whose waits ignore Stop.
    """

    def now(self) -> float:
        """Return monotonic seconds."""

    def sleep(self, seconds: float) -> None:
        """Wait. Raises when the operator stops the run, so no switch-off path may call it."""


@dataclass(frozen=True)
class Reading:
    value: float
    flags: Flags = ()


@dataclass(frozen=True)
class ComplexReading:
    value: complex
    flags: Flags = ()


@dataclass(frozen=True)
class SourceReading:
    """Measured, not programmed, voltage and current.

    The flag "sense-open" means that a four-wire voltage source does not see its own level. Its
    output may then be far from that level, so switch it off at once.
    """

    voltage: float
    current: float
    time: float  # on the bench's clock
    flags: Flags = ()
    voltage_range: float | None = None  # the nominal range in use; None where it is not known
    current_range: float | None = None


@dataclass(frozen=True, kw_only=True)
class SourceSetup:
    """How a source-meter sources and measures.

    A fixed current range also limits the current, to the top of that range. A current source
    always reads the voltage on the fixed range that holds the compliance, because a lower range
    would draw current from a lit cell.
    """

    source: Quantity
    largest_level: float  # magnitude; chooses the source range
    compliance: float  # limit on the quantity that is not sourced
    nplc: float = 1.0
    delay: float = 0.0  # between setting a level and reading it
    measure_range: float | None = None  # of the current; None ranges automatically
    four_wire: bool = True
    stop_at_compliance: bool = False  # a sweep ends with its first reading at the limit


@runtime_checkable
class Device(Protocol):
    """Any instrument."""

    @property
    def responsive(self) -> bool:
        """False from a time-out or a lost connection until it next answers."""

    def identify(self) -> str:
        """Prove that the right model answers, without sourcing anything, and describe it."""

    def applied_settings(self) -> dict[str, Setting]:
        """Return the settings that the driver has made and relies on, for the run file."""

    def reconnect(self) -> bool:
        """Try once to connect again after an outage, and check identity and state.

        Return True if work can go on as it was, and False if the instrument must be set up and
        switched on again. Raise LinkError or ReplyError if it still cannot be reached, and
        IdentityError if another instrument answers. This never switches anything on.
        """

    def go_local(self) -> None:
        """Give the front panel back to the user. Waits for no reply and never raises."""

    def close(self) -> None:
        """Release the connection. Never raises."""


@runtime_checkable
class Source(Device, Protocol):
    """Anything with a safe state: it can drive, load, light, heat or connect the cell."""

    def switch_off(self) -> None:
        """Go to the safe state from any state, without waiting for any reply.

        The one exception is a shutter that can only be toggled, which must be asked first.
        """

    def is_live(self) -> bool | None:
        """Ask whether it is out of its safe state; None if it is reached but cannot tell."""


@runtime_checkable
class SourceMeter(Source, Protocol):
    """A source-meter. Until ``identify`` has run, its limits are the widest of its family."""

    can_source_current: bool
    can_sense_remotely: bool  # four wires

    @property
    def max_voltage(self) -> float: ...

    @property
    def max_current(self) -> float: ...

    @property
    def current_floor(self) -> float:
        """The least current that it can tell from none."""

    def max_current_at(self, voltage: float) -> float:
        """Return the highest compliance for levels up to this voltage, of either sign."""

    def ranges(self, quantity: Quantity) -> tuple[float, ...]:
        """Return the nominal ranges, rising."""

    def accuracy(self, setup: SourceSetup) -> AccuracyTable:
        """Return the accuracy at 1 NPLC on each range of the set-up; empty if it is not known."""

    def check(self, setup: SourceSetup) -> None:
        """Raise RangeError if the instrument cannot do this."""

    def seconds_per_point(self, setup: SourceSetup) -> float:
        """Return the expected time for one point of a sweep, with its delay and the bus's time."""

    def configure(self, setup: SourceSetup) -> None:
        """Switch the output off and apply the set-up."""

    def switch_on(self, level: float) -> None:
        """Read the compliance back and, only if it is as configured, source this level."""

    def change(self, setup: SourceSetup, level: float) -> None:
        """Source this level with this set-up, from any state, sparing the output relay.

        An output that is on stays on if the source function, its range and the wiring stay the
        same. Otherwise this is ``configure`` and ``switch_on``.
        """

    def measure(self, level: float) -> SourceReading:
        """Go to a level, wait the delay and take one reading. The output stays there."""

    def sweep(self, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        """Yield readings in chunks of at most about 0.25 s; the output holds between chunks.

        A delay too long for that is waited on the clock, one point a chunk. The sweep ends early
        after "sense-open", at the compliance if the set-up says so, or if the limit trips.
        """

    def hand_back(self) -> None:
        """With the output off, leave a fixed 0 V on two wires for whoever comes next."""


@runtime_checkable
class Shutter(Source, Protocol):
    """A shutter in the light's path. Its safe state is closed, and it is live while open."""

    reports_state: bool  # False: nothing can be read back, and ``is_live`` gives None

    def set_open(self, is_open: bool) -> None:
        """Move the shutter, wait for its blade, and read it back where that is possible."""


@runtime_checkable
class Switch(Source, Protocol):
    """Relays that choose a pixel. Its safe state is open, and it is live while one is closed.

    Switch the electrical sources off before any relay moves, also before ``switch_off``.
    """

    reports_state: bool  # False: nothing can be read back, and ``is_live`` gives None

    def use_relays(self, relays: Collection[int]) -> None:
        """Name the relays that are wired to pixels; no others are touched. Does not use the bus.

        The numbers are the instrument's own. Raises RangeError for one that it does not have.
        """

    def close_only(self, relays: Collection[int]) -> None:
        """Open the other relays in use, then close these, wait, and read back."""


@runtime_checkable
class SolarSimulator(Source, Protocol):
    """A light that is set in suns. Its safe state is dark."""

    min_suns: float
    max_suns: float

    def switch_on(self, suns: float) -> None:
        """Set the intensity, read it back and light the lamp. Also changes a lamp that is on."""

    def seconds_left(self) -> float:
        """Return the time until the light goes out by itself; infinity if it never does."""

    def status(self) -> Flags:
        """Ask what is wrong with a lamp that should be on: "off", "warming-up", "too-hot"..."""


@runtime_checkable
class Stage(Source, Protocol):
    """A temperature controller. Its safe state is heater or Peltier element off."""

    min_temperature_c: float
    max_temperature_c: float
    can_cool: bool  # False: it only heats, and cools by losing heat to its surroundings

    def switch_on(self, temperature_c: float, limit_c: float) -> None:
        """Regulate to a temperature, after reading it back. Also changes the set point.

        Where the instrument has a cut-out of its own, that is set to ``limit_c`` at most.
        """

    def read_temperature(self) -> Reading:
        """Measure the temperature. Flags: "sensor-fault", "heater-fault" and "heater-off"."""


@runtime_checkable
class Supply(Source, Protocol):
    """A programmable supply that does not measure: a bias source, or a lamp's supply."""

    min_voltage: float
    max_voltage: float
    max_current: float

    def switch_on(self, voltage: float, current: float) -> None:
        """Set the voltage and the current limit, read both back, then enable the output."""

    def set_voltage(self, voltage: float) -> None: ...

    def set_current(self, current: float) -> None: ...


@runtime_checkable
class Load(Source, Protocol):
    """An electronic load in constant-voltage mode."""

    min_voltage: float  # lowest setting
    max_voltage: float
    max_current: float

    def switch_on(self, voltage: float, four_wire: bool) -> None:
        """Select constant voltage, read mode and level back, then enable the input."""

    def set_voltage(self, voltage: float) -> None: ...

    def measure(self) -> SourceReading:
        """Return the load's own, coarse, readings."""


@runtime_checkable
class Scanner(Device, Protocol):
    """A DC voltmeter behind a multiplexer, with optional actuator relays."""

    seconds_per_reading: float

    def read_channel(self, channel: int, largest: float | None = None) -> Reading:
        """Measure a channel, which stays closed. ``largest`` fixes the range; None is automatic."""

    def set_relay(self, slot: int, relay: int, closed: bool) -> None: ...


@runtime_checkable
class LcrMeter(Source, Protocol):
    """An LCR meter with a bias source. Its safe state is zero bias."""

    spot_frequencies: tuple[float, ...] | None  # None: any frequency within the range
    min_frequency: float
    max_frequency: float
    max_bias: float  # either sign
    bias_resistance: float  # in series with the bias source
    seconds_per_reading: float

    def configure(self, level: float) -> None:
        """Prepare for triggered readings with a test signal as near ``level`` V rms as it can."""

    def signal_level(self) -> Reading:
        """Return the test signal in V rms."""

    def set_frequency(self, frequency: float) -> None: ...

    def set_bias(self, voltage: float) -> float:
        """Apply a bias, rounded towards zero to the instrument's step, and return it."""

    def measure(self) -> ComplexReading:
        """Take one fresh reading of the impedance."""

    def zero(self, standard: Literal["open", "short"]) -> None:
        """Run the meter's own fixture zeroing."""


@runtime_checkable
class LockIn(Device, Protocol):
    """A dual-phase lock-in amplifier on an external reference."""

    min_frequency: float
    max_frequency: float

    def seconds_to_settle(self, frequency: float) -> float: ...

    def tune(self, frequency: float) -> None:
        """Choose band and time constant for the reference's frequency."""

    def measure(self) -> ComplexReading:
        """Wait out the time constant, range a bounded number of times, and return X + jY in V."""
