"""The models of the Keithley 2400 family, from its User's Manual and specifications."""

from drivers.smu.model import Model, Ranges, decades

_LOW_VOLTS = {0.2: (0.012, 300e-6), 2.0: (0.012, 300e-6)}
_MIDDLE_AMPS = {
    1e-5: (0.027, 700e-12),
    1e-4: (0.025, 6e-9),
    1e-3: (0.027, 60e-9),
    1e-2: (0.035, 600e-9),
    0.1: (0.055, 6e-6),
}
_VOLTS_2400 = _LOW_VOLTS | {20.0: (0.015, 1.5e-3), 200.0: (0.015, 10e-3)}
_VOLTS_2410 = _LOW_VOLTS | {20.0: (0.015, 1e-3), 1000.0: (0.015, 50e-3)}
_VOLTS_2420 = _LOW_VOLTS | {20.0: (0.015, 1e-3), 60.0: (0.015, 3e-3)}
_VOLTS_2440 = _LOW_VOLTS | {10.0: (0.015, 750e-6), 40.0: (0.015, 3e-3)}
_AMPS_2400 = _MIDDLE_AMPS | {1e-6: (0.029, 300e-12), 1.0: (0.22, 570e-6)}
# The service manual allows 8.2 µA at the top of the 20 mA range.
_AMPS_2410 = _AMPS_2400 | {0.02: (0.035, 1.2e-6)}
_AMPS_2420 = _MIDDLE_AMPS | {1.0: (0.06, 570e-6), 3.0: (0.052, 1.71e-3)}
_AMPS_2440 = _MIDDLE_AMPS | {1.0: (0.06, 570e-6), 5.0: (0.1, 3.42e-3)}

_TO_1_AMP = Ranges(decades(-6, 0), 1e-9, accuracy=_AMPS_2400)
_TO_3_AMPS = Ranges((*decades(-5, 0), 3.0), 1e-8, accuracy=_AMPS_2420)
_100_VOLTS = Model(
    Ranges((0.2, 2.0, 20.0, 100.0), 200e-6, accuracy=_VOLTS_2420),
    _TO_3_AMPS,
    ((21.0, 3.15), (105.0, 1.05)),
    (10.0,),
)
_20_VOLTS = Ranges((0.2, 2.0, 20.0), 200e-6, accuracy=_VOLTS_2400)

MODELS = {
    "2400": Model(
        Ranges((0.2, 2.0, 20.0, 200.0), 200e-6, accuracy=_VOLTS_2400),
        _TO_1_AMP,
        ((21.0, 1.05), (210.0, 0.105)),
        (20.0,),
    ),
    "2400-LV": Model(_20_VOLTS, _TO_1_AMP, ((21.0, 1.05),), (20.0,)),
    "2401": Model(_20_VOLTS, _TO_1_AMP, ((21.0, 1.05),), (20.0,)),
    "2410": Model(
        Ranges((0.2, 2.0, 20.0, 1000.0), 200e-6, accuracy=_VOLTS_2410),
        Ranges((*decades(-6, -3), 0.02, 0.1, 1.0), 1e-9, accuracy=_AMPS_2410),
        ((21.0, 1.05), (1100.0, 0.021)),
        (20.0,),
    ),
    "2420": Model(
        Ranges((0.2, 2.0, 20.0, 60.0), 200e-6, accuracy=_VOLTS_2420),
        _TO_3_AMPS,
        ((21.0, 3.15), (63.0, 1.05)),
        (6.0,),
    ),
    "2425": _100_VOLTS,
    "2430": _100_VOLTS,
    "2440": Model(
        Ranges((0.2, 2.0, 10.0, 40.0), 200e-6, accuracy=_VOLTS_2440),
        Ranges((*decades(-5, 0), 5.0), 1e-8, accuracy=_AMPS_2440),
        ((10.5, 5.25), (42.0, 1.05)),
        (4.0,),
    ),
}
