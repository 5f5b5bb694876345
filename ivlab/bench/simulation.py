"""Put a simulated rack behind a bench, in this process or on loopback."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

import pyvisa

import sim_instruments
from ivlab.bench.config.bench_file import MANUAL, BenchConfig, SimulationSection, Wiring
from ivlab.bench.config.cell_file import DEFAULT_CELL, load_cell
from ivlab.errors import BenchError

Rack = sim_instruments.Rack
_HANDS_TIMEOUT_MS = 5000


def build_rack(config: BenchConfig, pace: Literal["virtual", "real", "skipping"]) -> Rack:
    simulation = config.simulation or SimulationSection()
    cell = load_cell(simulation.cell or DEFAULT_CELL)
    clocks: dict[str, Any] = {
        "virtual": sim_instruments.VirtualClock,
        "real": sim_instruments.RealClock,
        "skipping": sim_instruments.SkippingClock,
    }
    return Rack(
        sim_instruments.Cell(**cell.model_dump(exclude_none=True)),
        clock=clocks[pace](),
        seed=simulation.seed,
        lead_resistance=simulation.lead_resistance,
        models={role: section.driver for role, section in config.instruments.on_bus.items()},
        route_resistance={str(route): ohm for route, ohm in simulation.route_resistance.items()},
    )


def resource_manager(rack: Rack) -> pyvisa.ResourceManager:
    return sim_instruments.resource_manager(rack)


def wired_to(
    config: BenchConfig,
    rack: Rack,
    resources: dict[str, str] | None = None,
    gateway: str | None = None,
) -> BenchConfig:
    """Return the bench with the rack's addresses and wiring in place of its own.

    Of the cell, only area and temperature come along: what an operator would type.
    """
    data = config.model_dump(exclude_none=True)
    for role in config.instruments.on_bus:
        resource = resources[role] if resources else f"GPIB0::{rack.addresses[role]}::INSTR"
        data["instruments"][role] |= {"resource": resource, "gateway": gateway}
    light, source = config.instruments.light, config.instruments.source
    if light and light.driver != MANUAL:
        data["instruments"]["light"] |= {
            "rated_current": rack.wiring.lamp_rated_current,
            "rated_voltage": rack.wiring.lamp_rated_voltage,
        }
    if source and source.driver == MANUAL:
        data["instruments"]["source"]["resistance"] = rack.wiring.generator_resistance
    for name in Wiring.model_fields:
        if name in data["wiring"] and hasattr(rack.wiring, name):
            data["wiring"][name] = getattr(rack.wiring, name)
    typed = {"area_cm2": rack.cell.area_cm2, "temperature_c": rack.cell.temperature_c}
    data["sample"] = typed | data["sample"]
    return BenchConfig.model_validate(data)


@contextmanager
def served(
    config: BenchConfig, rack: Rack, transport: Literal["socket", "prologix"]
) -> Iterator[BenchConfig]:
    """Serve the rack on free loopback ports, and yield the bench that reaches it."""
    with ExitStack() as stack:
        server = stack.enter_context(sim_instruments.serve(rack, transport))
        # The operator is no instrument, so the hands have a socket of their own off any bus.
        sockets = stack.enter_context(sim_instruments.serve(rack)) if server.gateway else server
        wired = wired_to(config, rack, dict(server.resources), server.gateway)
        simulation = SimulationSection(hands=sockets.resources["hands"])
        yield wired.model_copy(update={"simulation": simulation, "visa_library": "@py"})


class ServedOperator:
    """The simulated operator of a rack that `ivlab sim` serves."""

    def __init__(self, manager: pyvisa.ResourceManager, resource: str) -> None:
        self._manager, self._resource = manager, resource

    def __call__(self, command: str) -> str:
        try:
            session: Any = self._manager.open_resource(
                self._resource,
                read_termination="\n",
                write_termination="\n",
                timeout=_HANDS_TIMEOUT_MS,
            )
            with session:
                return str(session.query(command))
        except (OSError, pyvisa.Error) as error:
            raise BenchError(
                f"The simulated rack at {self._resource} does not answer ({error}). "
                "Start `ivlab sim` again and use the bench file that it writes."
            ) from None
