"""Put a simulated rack behind a bench, in this process or on loopback."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

import pyvisa

import sim_instruments
from ivlab.bench.config.bench_file import BenchConfig, SimulationSection
from ivlab.bench.config.cell_file import DEFAULT_CELL, load_cell
from ivlab.bench.config.instruments import (
    ALWAYS_ON,
    MANUAL,
    driver_options,
    drivers_for,
    role_and_model,
    section_for,
    sets_itself_in_suns,
)
from ivlab.bench.config.toml_file import suggest, validate_document
from ivlab.bench.config.wiring import Wiring
from ivlab.errors import BenchError, ConfigError, SettingError
from ivlab.installed import SIMULATORS, load_additions
from sim_instruments.bus.instrument import Instrument

Rack = sim_instruments.Rack
_OPERATOR_TIMEOUT_MS = 5000
_SECOND_CHANNEL = "second-channel"
# The drivers of the simulated models that do not have a driver's own name.
_FAMILIES = {
    "keithley24[0-4]": "keithley2400",
    "keithley24[56]": "keithley2450",
    "keithley26": "keithley2600",
    "b29": "b2900",
    "numato": "numato",
    "fixed": ALWAYS_ON,
}
_FIRST_RELAY = {"numato": 0, "lcus": 1, "keithley2700": 101}
_PIXEL_NAMES = "abcdef"


def register_simulator(instrument: Any) -> None:
    """Add a simulated instrument's class, which names its ``role`` and its ``model``."""
    role, model = role_and_model(instrument, Instrument)
    try:
        sim_instruments.register(role, model, instrument)
    except ValueError as error:
        raise SettingError(str(error)) from None


def _known_models() -> dict[str, list[str]]:
    load_additions(SIMULATORS, register_simulator)
    return sim_instruments.models()


def with_models(config: BenchConfig, chosen: Mapping[str, str]) -> BenchConfig:
    """Return a simulated bench with these models, and their drivers, in these roles."""
    known = _known_models()
    del known["hands"]
    data = config.model_dump(exclude_none=True)
    instruments, simulation = data["instruments"], data.setdefault("simulation", {})
    for role, model in sorted(chosen.items(), key=lambda pair: pair[0] != "smu"):
        if role not in known:
            raise SettingError(f"The simulator has no role {role!r}. {suggest(role, known)}")
        by_hand = [name for name in (MANUAL, ALWAYS_ON) if name in drivers_for(role)]
        if model not in (*known[role], *by_hand):
            remedy = suggest(model, [*known[role], *by_hand])
            raise SettingError(f"The simulator has no {role} {model!r}. {remedy}")
        driver = instruments["smu"]["driver"] if model == _SECOND_CHANNEL else _driver(role, model)
        before = instruments.get(role, {})
        kept = {key: before[key] for key in section_for(role).model_fields if key in before}
        instruments[role] = (before if before.get("driver") == driver else kept) | {
            "driver": driver
        }
        if model not in by_hand:
            simulation.setdefault("models", {})[role] = model
    return validate_document(data, BenchConfig, "The simulated bench")


def _driver(role: str, model: str) -> str:
    families = (driver for start, driver in _FAMILIES.items() if re.match(start, model))
    return model if model in drivers_for(role) else next(families, model)


def _models(config: BenchConfig) -> dict[str, str]:
    """Return the model that stands in for each instrument."""
    known, sections = _known_models(), config.instruments.on_bus
    models = {}
    for role, section in sections.items():
        options = section.options
        closer = (f"keithley{options.get('model')}", f"{section.driver}{options.get('relays')}")
        models[role] = next((m for m in closer if m in known.get(role, ())), section.driver)
    meter, diode = sections.get("smu"), sections.get("reference")
    same = meter and diode and (meter.driver, meter.resource) == (diode.driver, diode.resource)
    if diode and same and "channel" in driver_options(diode.driver):
        models["reference"] = _SECOND_CHANNEL
    if config.instruments.light and config.instruments.light.driver == ALWAYS_ON:
        models["light"] = "fixed"
    return models | (config.simulation.models if config.simulation else {})


def build_rack(config: BenchConfig, pace: Literal["virtual", "real", "skipping"]) -> Rack:
    simulation = config.simulation or SimulationSection()
    cell = load_cell(simulation.cell or DEFAULT_CELL)
    clocks: dict[str, Any] = {
        "virtual": sim_instruments.VirtualClock,
        "real": sim_instruments.RealClock,
        "skipping": sim_instruments.SkippingClock,
    }
    pixels = len(config.pixels or _PIXEL_NAMES)
    channel = config.instruments.smu and config.instruments.smu.options.get("channel")
    wiring = {"switch_pixels": pixels, "shutter_relay": max(8, pixels + 1)}
    try:
        return Rack(
            sim_instruments.Cell(**cell.model_dump(exclude_none=True)),
            clock=clocks[pace](),
            seed=simulation.seed,
            lead_resistance=simulation.lead_resistance,
            models=_models(config),
            route_resistance={str(key): ohm for key, ohm in simulation.route_resistance.items()},
            wiring=wiring | {"smu_channel": 2 if channel in ("b", 2) else 1},
        )
    except ValueError as error:
        raise ConfigError(f"This bench cannot be simulated. {error}") from None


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
    for role, section in config.instruments.on_bus.items():
        resource = (resources or rack.resources)[role]
        place = {"resource": resource, "gateway": gateway if resource.startswith("GPIB") else None}
        data["instruments"][role] |= place | _as_wired(role, section.driver, rack)
    if config.instruments.source and config.instruments.source.driver == MANUAL:
        data["instruments"]["source"]["resistance"] = rack.wiring.generator_resistance
    for name in Wiring.model_fields:
        if name in data["wiring"] and hasattr(rack.wiring, name):
            data["wiring"][name] = getattr(rack.wiring, name)
    if switch := config.instruments.on_bus.get("switch"):
        names = enumerate(config.pixels or _PIXEL_NAMES, _FIRST_RELAY.get(switch.driver, 1))
        data["wiring"]["pixels"] = {name: relay for relay, name in names}
    if rack.models["smu"] == "ossila-x200":  # it has no sense terminals
        data["wiring"]["four_wire"] = False
    typed = {"area_cm2": rack.cell.area_cm2, "temperature_c": rack.cell.temperature_c}
    data["sample"] = typed | data["sample"]
    return validate_document(data, BenchConfig, "The simulated bench")


def _as_wired(role: str, driver: str, rack: Rack) -> dict[str, Any]:
    """Return the keys of an instrument's table that depend on how the rack is wired."""
    wiring, model = rack.wiring, rack.models[role]
    if role == "light" and not sets_itself_in_suns(driver):
        return {
            "rated_current": wiring.lamp_rated_current,
            "rated_voltage": wiring.lamp_rated_voltage,
        }
    if role == "reference":
        keys: dict[str, Any] = {"amps_per_sun": wiring.reference_amps_per_sun}
        if model == _SECOND_CHANNEL:
            channels = ("a", "b") if driver_options(driver)["channel"] == "a" else (1, 2)
            keys["channel"] = channels[2 - wiring.smu_channel]
        return keys
    board = rack.models["switch"] if rack.hosts.get("shutter") == "switch" else "lcus"
    board = _driver("switch", board)
    by_model: dict[str, dict[str, Any]] = {
        "serial-line": {"line": wiring.shutter_signal, "open_when": "asserted"},
        "smu-digital": {"line": wiring.shutter_line, "open_when": "low"},
        "relay": {
            "board": board,
            "relay": wiring.shutter_relay - 1 + _FIRST_RELAY[board],
            "open_when": "on",
        },
        "sinus": {"recipe": "AM1.5G"},
        "numato16": {"relays": 16},
        "numato32": {"relays": 32},
    }
    return by_model.get(model, {})


@contextmanager
def served(
    config: BenchConfig, rack: Rack, transport: Literal["socket", "prologix"]
) -> Iterator[BenchConfig]:
    """Serve the rack on free loopback ports, and yield the bench that reaches it."""
    with ExitStack() as stack:
        server = stack.enter_context(sim_instruments.serve(rack, transport))
        # The simulated operator is no instrument, so it has its own socket and is not on the bus.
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
                timeout=_OPERATOR_TIMEOUT_MS,
            )
            with session:
                return str(session.query(command))
        except (OSError, pyvisa.Error) as error:
            raise BenchError(
                f"The simulated rack at {self._resource} does not answer ({error}). "
                "Start `ivlab sim` again and use the bench file that it writes."
            ) from None
