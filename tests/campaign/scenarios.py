"""The short runs that the fault campaign strikes: kind, settings, and the models on the bench."""

MODERN = {"lcr": "e4980a", "lockin": "sr830", "load": "sdl1000x"}
LOCK_IN = {
    "route": "lockin",
    "bias": 0.3,
    "start": 4e4,
    "stop": 1e5,
    "points": 2,
    "quick_cv": False,
}
SWEEP = {"points": 4, "delay": 0}
GENERATOR = {"points": 4, "route": "generator", "stop": 0.66, "start": 0}
TRACK = {"duration": 1.5, "interval": 0.5}
AGEING = {"pixels": "a", "duration": 21, "every": 20, "track_time": 1, "points": 3}
# "recipe" runs the measurement as the one step of a recipe.
SCENARIOS = {
    "light": ("light-iv", {"points": 7, "direction": "both"}, {}),
    "light-pixel": ("light-iv", {"points": 3, "pixel": "b", "delay": 2}, {}),
    "light-recipe": ("light-iv", SWEEP | {"recipe": True, "pixel": "b"}, {}),
    "light-soaked": (
        "light-iv",
        SWEEP | {"light_soak": 1, "pre_bias": 0.6, "pre_bias_time": 0.5},
        {},
    ),
    "light-load": ("light-iv", {"points": 4, "route": "load"}, {}),
    "light-other-load": ("light-iv", {"points": 4, "route": "load"}, MODERN),
    "light-source": ("light-iv", {"points": 4, "route": "source"}, {}),
    "light-generator": ("light-iv", GENERATOR, {"source": "manual"}),
    "light-resistor": ("light-iv", {"points": 4, "route": "resistor"}, {}),
    "dark": ("dark-iv", {"points": 5}, {}),
    "dark-current": ("dark-iv", {"current_levels": (1e-3, 1e-2), "delay": 0}, {}),
    "dark-source": ("dark-iv", {"points": 4, "route": "source", "stop": 0.8}, {}),
    "multi-intensity": ("multi-intensity", {"points": 3, "suns": (0.5, 1)}, {}),
    "suns-voc": ("suns-voc", {"points": 2, "stop": 0.1}, {}),
    "cv": ("cv", {"points": 3}, {}),
    "cv-modern": ("cv", {"points": 3}, MODERN),
    "impedance": ("impedance", {"start": 2e4, "zero": "never"}, {}),
    "impedance-lockin": ("impedance", LOCK_IN, {}),
    "impedance-sr830": ("impedance", LOCK_IN, MODERN),
    "hold": ("hold", {"duration": 1, "bias": 0.5}, {}),
    "hold-voc": ("hold", {"duration": 1}, {}),
    "mppt": ("mppt", TRACK | {"sweep_every": 10, "points": 3}, {}),
    "mppt-load": ("mppt", TRACK | {"route": "load"}, {}),
    "ageing": ("ageing", AGEING, {}),
    # The instruments of a solar lab, each at least once.
    "2400-digital-2700": (
        "light-iv",
        SWEEP | {"pixel": "b"},
        {"smu": "keithley2400", "shutter": "smu-digital", "switch": "keithley2700"},
    ),
    "2420-serial-line": ("dark-iv", SWEEP, {"smu": "keithley2420", "shutter": "serial-line"}),
    "2450-sc10-numato": (
        "light-iv",
        SWEEP | {"recipe": True, "pixel": "b"},
        {"smu": "keithley2450", "light": "fixed", "shutter": "sc10", "switch": "numato"},
    ),
    "2460-sinus": ("hold", {"duration": 1, "bias": 0.5}, {"smu": "keithley2460", "light": "sinus"}),
    "2602-reference": ("light-iv", SWEEP, {"smu": "keithley2602", "reference": "second-channel"}),
    "b2901-verasol": ("mppt", TRACK, {"smu": "b2901", "light": "verasol"}),
    "numato-track": ("mppt", TRACK | {"pixel": "b", "wires": 2}, {"switch": "numato"}),
    "ossila-relay-lcus": (
        "light-iv",
        SWEEP | {"pixel": "b"},
        {"smu": "ossila-x200", "shutter": "relay", "switch": "lcus"},
    ),
    "ted4015": ("light-iv", SWEEP | {"stage_temperature": 26}, {}),
    "lakeshore335": ("dark-iv", SWEEP | {"stage_temperature": 26}, {"stage": "lakeshore335"}),
    "lakeshore336": ("hold", {"duration": 1, "stage_temperature": 26}, {"stage": "lakeshore336"}),
}
