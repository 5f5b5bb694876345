"""A simulated T100, so that the plug-in can be tried with no instrument."""

from ivlab.plugins import ScpiInstrument, command


class SimulatedThermometer(ScpiInstrument):
    role = "thermometer"
    model = "t100"
    identity = "Example,T100,SIMULATED,1.0"

    @command("MEASure:TEMPerature?")
    def temperature(self) -> float:
        return 26.5 + self.noise(0.01)
