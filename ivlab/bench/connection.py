"""The way to a bench's instruments: real, served, simulated here, replayed, or none at all."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyvisa

from drivers.bus.trace import Replay, Trace
from drivers.catalogue import Connector, offline
from drivers.errors import DriverError, RangeError
from ivlab.bench import simulation
from ivlab.bench.clock import BenchClock, WallClock
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.controls.operator import SimulatedOperator
from ivlab.errors import BenchError, ConfigError, SettingError

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Connection:
    """Drivers by role. Nothing has been sent to any of them yet."""

    config: BenchConfig
    clock: BenchClock
    drivers: dict[str, Any]
    connector: Connector | None = None
    hands: SimulatedOperator | None = None
    rack: simulation.Rack | None = None
    trace: Trace | None = None
    replayed: FilePath | None = None

    def close(self) -> None:
        if self.connector:
            self.connector.close()
        if self.trace and self.trace.error:
            logging.getLogger("ivlab").warning(self.trace.error)


@contextmanager
def driver_errors() -> Iterator[None]:
    """Turn the drivers' errors into ivlab's, which they cannot import."""
    try:
        yield
    except RangeError as error:
        raise SettingError(str(error)) from None
    except DriverError as error:
        raise BenchError(str(error)) from None


def unconnected(config: BenchConfig) -> Connection:
    """Return drivers that can tell what they could do, for checking settings."""
    if config.in_process:
        config = simulation.wired_to(config, simulation.build_rack(config, "virtual"))
    drivers = {}
    for role, section in config.instruments.on_bus.items():
        try:
            drivers[role] = offline(section.driver, section.link, **section.options)
        except DriverError as error:
            raise ConfigError(f"instruments.{role} of the bench file: {error}") from None
    return Connection(config, BenchClock(WallClock()), drivers)


def connect(
    config: BenchConfig,
    *,
    realtime: bool = False,
    trace: FilePath | None = None,
    replay: FilePath | None = None,
) -> Connection:
    rack: simulation.Rack | None = None
    hands: SimulatedOperator | None = None
    tracing: Trace | None = None
    if config.in_process:
        rack = simulation.build_rack(config, "real" if realtime else "virtual")
        config, hands = simulation.wired_to(config, rack), rack.hands.ask
    with driver_errors():
        if replay is not None:
            recording = Replay(Path(replay))
            clock = BenchClock(recording.clock)
            connector = recording.connector()
            hands = hands or (lambda command: "")  # whatever was done by hand is in the replies
        else:
            clock = BenchClock(rack.clock if rack else WallClock())
            manager = simulation.resource_manager(rack) if rack else visa_manager(config)
            if config.simulation and config.simulation.hands:
                hands = simulation.ServedOperator(manager, config.simulation.hands)
            tracing = None if trace is None else Trace(_unless_precious(Path(trace)))
            connector = Connector(manager, clock, tracing)
        drivers = {
            role: connector.open(section.driver, section.link, **section.options)
            for role, section in config.instruments.on_bus.items()
        }
    return Connection(config, clock, drivers, connector, hands, rack, tracing, replay)


def _unless_precious(path: Path) -> Path:
    """A trace replaces an earlier trace, but never a file of any other kind."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if file.readline(64).strip() not in (b"", b'{"format": 1}'):
                    raise SettingError(f"{path} exists and is no trace. Choose another name.")
    return path


def visa_manager(config: BenchConfig) -> pyvisa.ResourceManager:
    behind_adapter = any(section.gateway for section in config.instruments.on_bus.values())
    library = config.visa_library or ("@py" if behind_adapter else "")
    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError, pyvisa.Error) as error:
        raise BenchError(
            f"The VISA library {library!r} does not load: {error}. Correct visa_library in the "
            'bench file; "@py" needs nothing installed. `ivlab doctor` lists what is there.'
        ) from None
