"""Check a computer and a bench for first contact, with a remedy for each failure."""

import ctypes.util
import statistics
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from itertools import takewhile
from typing import Literal

from pyvisa.ctwrapper import IVIVisaLibrary
from serial.tools import list_ports

from drivers.catalogue import DRIVERS
from drivers.errors import DriverError, LinkError
from drivers.roles import SourceSetup
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.instruments import InstrumentSection
from ivlab.bench.connecting.connection import FilePath, connect
from ivlab.bench.failures import driver_errors
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.bench.safety.interlock import is_live, is_source
from ivlab.bench.safety.locks import BenchLock
from ivlab.errors import SettingError
from ivlab.installed import problems as plug_in_problems

_GPIB_REMEDY = (
    "For a GPIB card, install its maker's VISA, or linux-gpib and `pip install gpib-ctypes`. "
    "RS-232, sockets and a Prologix adapter need nothing more."
)
_SWITCH_OFF = "Run `ivlab off`, or connect to the bench: either switches it off."
_WATCH_IT = "ivlab cannot tell whether it acts, so watch it during the first run."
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
        *(Finding("plug-in", "failed", problem) for problem in plug_in_problems),
    ]


def check_instruments(
    config: BenchConfig, trace: FilePath | None = None, roles: Collection[str] | None = None
) -> Iterator[Finding]:
    """Ask each instrument, or those in ``roles``, who it is and whether it is on.

    Nothing is sourced or switched.
    """
    with ExitStack() as stack:
        connection = connect(config, trace=trace)
        stack.callback(connection.close)
        lock = BenchLock(connection.addresses)
        lock.acquire(sign=False)
        stack.callback(lock.release, safe=False)
        if lock.left_unsafe:
            message = f"The last user, {lock.last_owner}, was killed or could not leave it safe."
            yield Finding("bench", "note", message, _SWITCH_OFF)
        for role, section in connection.config.instruments.on_bus.items():
            if roles is not None and role not in roles:
                continue
            driver = connection.drivers[role]
            try:
                identity = driver.identify()
                stack.callback(driver.go_local)
                live = is_source(role, driver) and is_live(driver)
            except DriverError as error:
                yield Finding(role, "failed", str(error), _remedy(section, error))
                continue
            if live:
                state = "it is OPEN" if role == "shutter" else "its output is ON"
                yield Finding(role, "failed", f"{identity}: {state}.", _SWITCH_OFF)
            elif not getattr(driver, "reports_state", True):
                yield Finding(role, "note", f"{identity}: it cannot report its state.", _WATCH_IT)
            else:
                yield Finding(role, "ok", identity)


def evidence_for(config: BenchConfig) -> list[Finding]:
    """Say how well each driver's commands are confirmed."""
    names = dict.fromkeys(section.driver for section in config.instruments.on_bus.values())
    entries = (DRIVERS[name] for name in names)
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
    bench.select_pixel(None)
    bench.connect("smu")
    request = (
        f"Take the cell off and connect a {ohms:g} Ω resistor; up to {top:.2g} V will be applied."
    )
    bench.operator.request(request, f"FIXTURE RESISTOR {ohms!r}")
    try:
        smu.switch_on(setup, 0.0)
        good = list(takewhile(lambda reading: not reading.flags, map(smu.measure, levels)))
    finally:
        bench.switch_off()
        bench.operator.act("FIXTURE CELL")
    remedy = "Check the resistor, the leads, the terminals (front or rear) and wiring.four_wire."
    if len({reading.voltage for reading in good}) < 3:
        return Finding(
            "resistor", "failed", "Far too much current flows, or a sense lead is open.", remedy
        )
    siemens = statistics.linear_regression([r.voltage for r in good], [r.current for r in good])[0]
    message = f"Measured {1 / max(siemens, 1e-15):.5g} Ω for a nominal {ohms:g} Ω."
    if abs(siemens * ohms - 1) > _RESISTOR_TOLERANCE:
        return Finding("resistor", "failed", message, remedy)
    return Finding("resistor", "ok", message)


def _remedy(section: InstrumentSection, error: DriverError) -> str:
    resource = (section.address or "").upper()
    if not isinstance(error, LinkError):
        return "Check that this address is that instrument's, and its driver in the bench file."
    if section.gateway:
        return "Check the adapter's address (gateway), and the GPIB address on the instrument."
    if resource.startswith("GPIB"):
        return f"Switch it on, and check the cable and its GPIB address. {_GPIB_REMEDY}"
    if resource.startswith("USB"):
        return (
            "Switch it on, and check the USB cable and the serial number in its address. USB needs "
            "the maker's VISA, or `pip install pyusb` with libusb."
        )
    if section.link.transport == "serial":
        return (
            "Use a straight-through cable, select RS-232 on the instrument, and make baud_rate, "
            "parity and read_termination in the bench file match its menu."
        )
    return "Switch it on, and check host, port and read_termination. If simulated, run `ivlab sim`."
