"""Find this computer's instruments, and offer a bench file for those that are recognised.

Nothing is switched on, and no network is searched.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from drivers.bus.settings import canonical_resource
from drivers.errors import DriverError
from drivers.finding import Address as Candidate, ask_identity, list_addresses
from ivlab.bench.config.bench_file import BenchConfig, LimitsSection
from ivlab.bench.config.instruments import (
    MANUAL,
    InstrumentSection,
    known_drivers,
    sets_itself_in_suns,
)
from ivlab.bench.config.toml_file import validate_document
from ivlab.bench.connecting import simulation
from ivlab.bench.connecting.connection import address_to_lock, load_visa
from ivlab.bench.safety.locks import BenchLock
from ivlab.bench.setting_up.doctor import Finding
from ivlab.errors import BenchError, SettingError

RISK = (
    "An old instrument or a relay board may take the question for a command, and a shutter on "
    "a serial port's control line may open for a moment."
)
CHECK_THE_OFFER = "Check the limits and the wiring before you connect a cell."
_FIRST_PIXEL = {"numato": 0, "keithley2700": 101}


@dataclass(frozen=True)
class Found:
    """What is at an address. Without a ``driver``, ``problem`` says why."""

    resource: str
    identity: str = ""
    driver: str | None = None
    role: str | None = None
    problem: str = ""
    options: dict[str, Any] = field(default_factory=dict)

    def as_finding(self) -> Finding:
        if self.driver:
            return Finding(self.resource, "ok", f"{self.identity} ({self.role}: {self.driver})")
        return Finding(
            self.resource, "note", ": ".join(filter(None, [self.identity, self.problem]))
        )


class Search:
    """A search with a bench's VISA library, or with the usual one. It can be a simulated rack's."""

    def __init__(self, config: BenchConfig | None = None) -> None:
        known_drivers()
        self._shared = not (config and config.in_process)
        if config and config.in_process:
            self._manager = simulation.resource_manager(simulation.build_rack(config, "virtual"))
        else:
            self._manager = load_visa(config.visa_library if config else "")

    def candidates(self, agreed: Collection[str] = ()) -> list[Candidate]:
        """List the addresses, and send nothing. Those in ``agreed`` count as harmless to ask."""
        try:
            names = [InstrumentSection(driver="", resource=name).resource or "" for name in agreed]
        except ValueError:
            raise SettingError(
                f"One of {', '.join(agreed)} is not a VISA address. Write it like "
                "GPIB0::24::INSTR, COM3 or TCPIP::192.168.0.5::5025::SOCKET."
            ) from None
        listed = {self._address(each.resource): each for each in list_addresses(self._manager)}
        for name in names:
            unlisted = Candidate(canonical_resource(name), "named by you", True, ())
            key = self._address(name)
            listed[key] = replace(listed.get(key, unlisted), harmless=True)
        return list(listed.values())

    def identify(self, candidate: Candidate) -> Found:
        """Ask who is there. Ask the user first unless the candidate is harmless."""
        lock = BenchLock([self._address(candidate.resource)] if self._shared else [])
        try:
            lock.acquire(sign=False)
            answer = ask_identity(self._manager, candidate)
        except (BenchError, DriverError) as error:
            return Found(candidate.resource, problem=str(error))
        finally:
            lock.release(safe=False)
        if answer is None:
            return Found(candidate.resource, problem=f"It did not answer.{_guess(candidate)}")
        problem = "" if answer.driver else "ivlab has no driver for it."
        options = dict(answer.options)
        return Found(answer.resource, answer.identity, answer.driver, answer.role, problem, options)

    def _address(self, resource: str) -> str:
        return address_to_lock(resource, self._manager)


def not_asked(candidate: Candidate) -> Found:
    return Found(
        candidate.resource, problem=f"Not asked ({candidate.description}).{_guess(candidate)}"
    )


def offered_bench(found: Iterable[Found], visa_library: str = "") -> BenchConfig | None:
    """Return a bench with the first instrument of each role, and limits for a small cell."""
    instruments: dict[str, dict[str, Any]] = {}
    for each in found:
        # A lamp's supply needs the lamp's rating and a reference cell, which nobody has stated.
        if each.driver and each.role and (each.role != "light" or sets_itself_in_suns(each.driver)):
            table = {"driver": each.driver, "resource": each.resource, **each.options}
            instruments.setdefault(each.role, table)
    if not instruments:
        return None
    instruments.setdefault("light", {"driver": "always-on" if "shutter" in instruments else MANUAL})
    wiring: dict[str, Any] = {"four_wire": False}
    if switch := instruments.get("switch"):
        wiring["pixels"] = {"a": _FIRST_PIXEL.get(switch["driver"], 1)}
    limits = LimitsSection().model_dump(include={"min_voltage", "max_voltage", "max_current"})
    data = {"name": "My bench", "instruments": instruments, "limits": limits, "wiring": wiring}
    data |= {"visa_library": visa_library} if visa_library else {}
    return validate_document(data, BenchConfig, "The offered bench")


def _guess(candidate: Candidate) -> str:
    return f" It may be: {', '.join(candidate.suggestions)}." if candidate.suggestions else ""
