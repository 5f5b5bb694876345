"""Check a computer and a bench for first contact, with a remedy for each failure."""

import ctypes.util
import statistics
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from typing import Literal

from pyvisa.ctwrapper import IVIVisaLibrary
from serial.tools import list_ports

from drivers.catalogue import DRIVERS
from drivers.errors import DriverError, LinkError
from drivers.roles import SourceSetup
from ivlab.bench.config.bench_file import BenchConfig, InstrumentSection
from ivlab.bench.connection import FilePath, connect, driver_errors
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.bench.safety.interlock import SOURCES
from ivlab.bench.safety.locks import BenchLock
from ivlab.errors import SettingError

_GPIB_REMEDY = (
    "For a GPIB card, install its maker's VISA, or linux-gpib and `pip install gpib-ctypes`. "
    "RS-232, sockets and a Prologix adapter need nothing more."
)
_RESISTOR_TOLERANCE = 0.02
_RESISTOR_VOLTS, _RESISTOR_WATTS = 0.5, 0.05


@dataclass(frozen=True)
class Finding:
    subject: str  # for an instrument, its role
    state: Literal["ok", "note", "failed"]
    message: str
    remedy: str = ""


def check_computer() -> list[Finding]:
    makers = [str(path) for path in IVIVisaLibrary.get_library_paths()]
    gpib_library = any(map(ctypes.util.find_library, ("gpib", "gpib-32", "ni4882")))
    # pyvisa-info calls GPIB available even without a library, so look for ourselves.
    gpib = makers or find_spec("gpib") or (find_spec("gpib_ctypes") and gpib_library)
    ports = ", ".join(port.device for port in list_ports.comports())
    back_ends = ", ".join([*makers, f"pyvisa-py {version('pyvisa-py')}"])
    return [
        Finding("VISA", "ok", f"PyVISA {version('pyvisa')}; back ends: {back_ends}."),
        Finding("GPIB", "ok", "A GPIB library is installed.")
        if gpib
        else Finding("GPIB", "note", "No library for a GPIB card is installed.", _GPIB_REMEDY),
        Finding("RS-232", "ok", f"Serial ports: {ports or 'none found'}."),
    ]


def check_instruments(config: BenchConfig, trace: FilePath | None = None) -> Iterator[Finding]:
    """Ask each instrument who it is and whether it is on. Nothing is sourced or switched."""
    with ExitStack() as stack:
        connection = connect(config, trace=trace)
        stack.callback(connection.close)
        lock = BenchLock(connection)
        last_owner = lock.acquire(sign=False)
        stack.callback(lock.release, safe=False)
        if last_owner:
            message = f"The last user, {last_owner}, was killed or could not leave the bench safe."
            yield Finding("bench", "note", message, "Run `ivlab off`.")
        for role, section in connection.config.instruments.on_bus.items():
            driver = connection.drivers[role]
            try:
                identity = driver.identify()
                live = role in SOURCES and driver.is_live()
            except DriverError as error:
                yield Finding(role, "failed", str(error), _remedy(section, error))
                continue
            if live:
                yield Finding(role, "failed", f"{identity}: its output is ON.", "Run `ivlab off`.")
            else:
                yield Finding(role, "ok", identity)


def evidence_for(config: BenchConfig) -> list[Finding]:
    """Say how well each driver's commands are confirmed."""
    entries = (DRIVERS[section.driver] for section in config.instruments.on_bus.values())
    return [Finding(entry.title, "note", entry.evidence) for entry in entries]


def check_resistor(config: BenchConfig, ohms: float, trace: FilePath | None = None) -> Finding:
    """Ask for a known resistor in place of the cell, and check the source-meter on it."""
    if not 1 <= ohms <= 1e8:
        raise SettingError(f"A resistor of {ohms:g} Ω is no fair test. Use 1 Ω to 100 MΩ.")
    with closing(BenchHardware(connect(config, trace=trace))) as hardware, driver_errors():
        hardware.open()
        return _measure_resistor(LimitedBench(hardware), ohms)


def _measure_resistor(bench: LimitedBench, ohms: float) -> Finding:
    smu = bench.smu
    top = min(_RESISTOR_VOLTS, (_RESISTOR_WATTS * ohms) ** 0.5, 0.5 * smu.max_current * ohms)
    top = bench.limits.clip(top)
    levels = [top * share for share in (0.0, 0.25, 0.5, 0.75, 1.0)]
    setup = SourceSetup(
        source="voltage",
        largest_level=top,
        compliance=min(max(2 * top / ohms, 1e-8), smu.max_current),
        four_wire=bench.config.wiring.four_wire,
    )
    bench.connect("smu")
    request = (
        f"Take the cell off and connect a {ohms:g} Ω resistor; up to {top:.2g} V will be applied."
    )
    bench.operator.request(request, f"FIXTURE RESISTOR {ohms!r}")
    try:
        smu.switch_on(setup, 0.0)
        good = [reading for reading in map(smu.measure, levels) if not reading.flags]
    finally:
        bench.switch_off()
        bench.operator.act("FIXTURE CELL")
    remedy = "Check the resistor, the leads, the terminals (front or rear) and wiring.four_wire."
    if len({reading.voltage for reading in good}) < 3:
        return Finding("resistor", "failed", "Far too much current flows.", remedy)
    siemens = statistics.linear_regression([r.voltage for r in good], [r.current for r in good])[0]
    message = f"Measured {1 / max(siemens, 1e-15):.5g} Ω for a nominal {ohms:g} Ω."
    if abs(siemens * ohms - 1) > _RESISTOR_TOLERANCE:
        return Finding("resistor", "failed", message, remedy)
    return Finding("resistor", "ok", message)


def _remedy(section: InstrumentSection, error: DriverError) -> str:
    resource = (section.resource or "").upper()
    if not isinstance(error, LinkError):
        return "Check that this address is that instrument's, and its driver in the bench file."
    if section.gateway:
        return "Check the adapter's address (gateway), and the GPIB address on the instrument."
    if resource.startswith("GPIB"):
        return f"Switch it on, and check the cable and its GPIB address. {_GPIB_REMEDY}"
    if resource.startswith("ASRL"):
        return (
            "Use a straight-through cable, select RS-232 on the instrument, and make baud_rate, "
            "parity and read_termination in the bench file match its menu."
        )
    return "Switch it on, and check host, port and read_termination. If simulated, run `ivlab sim`."
