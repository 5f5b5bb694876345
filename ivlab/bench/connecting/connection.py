"""Make the drivers of a bench: for real, served, simulated or replayed instruments."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyvisa

from drivers.bus.trace import Replay, Trace
from drivers.catalogue import Connector, ReplayConnector, offline
from drivers.errors import DriverError
from ivlab.arguments import as_path
from ivlab.bench.clock import BenchClock, WallClock
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.instruments import canonical_address
from ivlab.bench.connecting import simulation
from ivlab.bench.controls.operator import SimulatedOperator
from ivlab.bench.failures import driver_errors
from ivlab.errors import BenchError, ConfigError, SettingError

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Connection:
    """Drivers by role. Nothing has been sent to any of them yet."""

    config: BenchConfig
    clock: BenchClock
    drivers: dict[str, Any]
    connector: Connector | None = None
    simulated_operator: SimulatedOperator | None = None
    rack: simulation.Rack | None = None
    trace: Trace | None = None
    replayed: Path | None = None
    addresses: frozenset[str] = frozenset()  # to be locked, as other processes can reach them
    keeps_real_time: bool = False

    def close(self) -> None:
        if self.connector:
            self.connector.close()
        if self.trace and self.trace.error:
            logging.getLogger("ivlab").warning(self.trace.error)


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
    """Make the drivers. Each connects to its instrument when it is first used."""
    rack: simulation.Rack | None = None
    operator: SimulatedOperator | None = None
    tracing: Trace | None = None
    addresses: frozenset[str] = frozenset()
    trace = None if trace is None else as_path("trace", trace)
    replay = None if replay is None else as_path("replay", replay)
    if config.in_process:
        rack = simulation.build_rack(config, "real" if realtime else "virtual")
        config, operator = simulation.wired_to(config, rack), rack.hands.ask
    with driver_errors():
        if replay is not None:
            recording = Replay(replay)
            clock = BenchClock(recording.clock)
            connector: Connector = ReplayConnector(recording)
            operator = operator or (
                lambda command: ""
            )  # whatever was done by hand is in the replies
        else:
            clock = BenchClock(rack.clock if rack else WallClock())
            manager = simulation.resource_manager(rack) if rack else visa_manager(config)
            if config.simulation and config.simulation.hands:
                operator = simulation.ServedOperator(manager, config.simulation.hands)
            tracing = None if trace is None else Trace(_checked_trace_path(trace))
            connector = Connector(manager, clock, tracing)
            addresses = frozenset() if rack else _addresses(config, manager)
        drivers = {
            role: connector.open(section.driver, section.link, **section.options)
            for role, section in config.instruments.on_bus.items()
        }
    real_time = replay is None and (realtime or not rack)
    return Connection(
        config,
        clock,
        drivers,
        connector,
        operator,
        rack,
        tracing,
        replay,
        addresses,
        real_time,
    )


def _addresses(config: BenchConfig, manager: pyvisa.ResourceManager) -> frozenset[str]:
    # A Prologix adapter serves one client, so it is held as a whole.
    names = (section.gateway or section.address for section in config.instruments.on_bus.values())
    return frozenset(address_to_lock(name, manager) for name in names if name)


def address_to_lock(name: str, manager: pyvisa.ResourceManager) -> str:
    """Return the same text for an address and for its aliases."""
    if "::" not in canonical_address(name):
        with suppress(pyvisa.Error, ValueError, OSError):  # its driver reports an unknown alias
            name = manager.resource_info(name).resource_name or name
    return canonical_address(name)


def _checked_trace_path(path: Path) -> Path:
    """Refuse to write over any file but an earlier trace."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if file.readline(64).strip() not in (b"", b'{"format": 1}'):
                    raise SettingError(f"{path} exists and is no trace. Choose another name.")
    return path


def visa_manager(config: BenchConfig) -> pyvisa.ResourceManager:
    behind_adapter = any(section.gateway for section in config.instruments.on_bus.values())
    return load_visa(config.visa_library or ("@py" if behind_adapter else ""))


def load_visa(library: str) -> pyvisa.ResourceManager:
    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError, pyvisa.Error) as error:
        raise BenchError(
            f"The VISA library {library!r} does not load: {error}. Correct visa_library in the "
            'bench file; "@py" needs nothing installed. `ivlab doctor` lists what is there.'
        ) from None
