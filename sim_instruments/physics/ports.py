"""What one channel of a source-meter is wired to: the cell, the reference diode, or nothing."""

from collections.abc import Callable

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.devices import OPEN_CIRCUIT, Device, MountedCell, Point
from sim_instruments.physics.patch_panel import PatchPanel

Drive = Callable[[Device], Point]


class Port:
    """Terminals with nothing on them."""

    name = "reference"  # under which a live output is listed

    def __init__(self, panel: PatchPanel) -> None:
        self.panel = panel
        self.lead_resistance = panel.wiring.lead_resistance

    @property
    def sense_open(self) -> bool:
        return False

    @property
    def four_wire_resistance(self) -> float:
        """The resistance between the device and the points at which four wires sense."""
        return 0.0

    def attach(self, drive: Drive, is_live: Callable[[], bool]) -> None:
        self._drive = drive
        self.panel.live_checks.append((self.name, is_live))

    def connect(self) -> None:
        """Note that the output was switched on."""

    def count_relay_closing(self) -> None:
        """Note that the output relay closed."""

    def point(self) -> Point:
        return self._drive(OPEN_CIRCUIT)


class CellPort(Port):
    name = "smu"

    @property
    def sense_open(self) -> bool:
        return self.panel.sense_open

    @property
    def four_wire_resistance(self) -> float:
        return self.lead_resistance if self.panel.sense_joined else 0.0

    def attach(self, drive: Drive, is_live: Callable[[], bool]) -> None:
        super().attach(drive, is_live)
        self.panel.drives["smu"] = drive

    def connect(self) -> None:
        self.panel.route = "smu"

    def count_relay_closing(self) -> None:
        self.panel.relay_closings += 1

    def point(self) -> Point:
        return self.panel.seen_by("smu")


class ReferencePort(Port):
    """A silicon diode beside the cell, behind the same shutter but not on the stage."""

    def __init__(self, panel: PatchPanel) -> None:
        super().__init__(panel)
        current = panel.wiring.reference_amps_per_sun
        self._diode = MountedCell(
            Cell(
                photocurrent=current,
                saturation_current=1e-10 * current,
                ideality=1.0,
                resistance_series=0.01 / current,
                resistance_shunt=1e4 / current,
            )
        )

    def point(self) -> Point:
        if "REFERENCE" in self.panel.open_leads:
            return super().point()
        self._diode.expose(self.panel.suns, self._diode.junction.cell.temperature_c)
        return self._drive(self._diode)


def ports_for(panel: PatchPanel, role: str, channels: int) -> list[Port]:
    """Return what each channel of the source-meter in this role is wired to."""
    if role != "smu":
        return [ReferencePort(panel), Port(panel)][:channels]
    own = panel.wiring.smu_channel
    if not 1 <= own <= channels:
        raise ValueError(f"The simulated source-meter has no channel {own}.")
    return [(CellPort if n == own else ReferencePort)(panel) for n in range(1, channels + 1)]
