"""The driver of the T100, an invented thermometer that speaks SCPI."""

from ivlab.plugins import ScpiDriver


class Thermometer(ScpiDriver):
    role = "thermometer"  # a bench file has it as [instruments.thermometer]
    model = "t100"  # with driver = "t100"
    title = "T100 thermometer"
    evidence = "This instrument is invented, as an example."
    model_pattern = "T100"  # the second field of its answer to *IDN?

    def read_temperature(self) -> float:
        """Return the temperature of the probe. [°C]"""
        return self.link.query("MEAS:TEMP?", float, repeatable=True)
