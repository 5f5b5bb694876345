"""Shutters that another instrument moves: by a relay, or by a source-meter's digital output."""

from sim_instruments.bus.instrument import Attachment, Context, Instrument
from sim_instruments.shutter.blade import Blade
from sim_instruments.smu.keithley2400 import Keithley2400
from sim_instruments.switch.lcus import Lcus
from sim_instruments.switch.relays import RelayBoard


def relay_shutter(context: Context) -> Instrument | Attachment:
    """Use a relay of the pixel switch's board if there is one, or else a board of its own."""
    shared = context.instruments.get("switch")
    board = shared if isinstance(shared, RelayBoard) else Lcus(context)
    _wire_to(board, context)
    return Attachment("switch") if board is shared else board


def _wire_to(board: RelayBoard, context: Context) -> None:
    relay = context.panel.wiring.shutter_relay
    if not 1 <= relay <= board.relay_count:
        raise ValueError(f"The simulated relay board has no relay {relay} for the shutter.")
    board.other_loads[relay] = Blade(context.panel).move


def digital_shutter(context: Context) -> Attachment:
    meter, wiring = context.instruments["smu"], context.panel.wiring
    if not (isinstance(meter, Keithley2400) and meter.has_digital_outputs):
        raise ValueError(
            f"The simulated {meter.model} has no digital outputs for a shutter. "
            "Choose a source-meter of the 2400 family other than the 2401."
        )
    blade = Blade(context.panel)

    def follow(pattern: int) -> None:
        blade.move(pattern >> (wiring.shutter_line - 1) & 1 == wiring.shutter_open_level)

    meter.on_digital_outputs = follow
    follow(meter.digital_outputs)
    return Attachment("smu")
