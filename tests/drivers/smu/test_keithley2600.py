import pytest

from drivers.errors import DriverError, ReplyError
from drivers.roles import SourceSetup
from tests.drivers.scripted import CLEAR, conversation

SETUP = SourceSetup(source="voltage", largest_level=1.2, compliance=1e-7, delay=0.5)
HIGH_Z = "smub.source.offmode = smub.OUTPUT_HIGH_Z"
NO_ERROR = ("print(errorqueue.next())", "0.000000e+00\tQueue Is Empty\t0.000000e+00\t0.000000e+00")
LEVEL = ["smub.source.levelv = 0.5", ("print(smub.source.levelv)", "5.000000e-01")]
READ = "print(smub.source.output, smub.source.compliance, smub.measure.iv())"


def run(*statements):
    return ["errorqueue.clear()", *statements, NO_ERROR]


CONFIGURE = [
    *(CLEAR, "smub.abort()", HIGH_Z, "smub.source.output = smub.OUTPUT_OFF"),
    ("*IDN?", "Keithley Instruments Inc., Model 2602B, 4388888, 3.3.5"),
    *run(
        "localnode.prompts = 0",
        "localnode.showerrors = 0",
        "format.asciiprecision = 7",
        *("smub.source.highc = 0", "smub.source.sink = 0", "smub.source.settling = 0"),
        *("smub.measure.count = 1", "smub.measure.autozero = smub.AUTOZERO_AUTO"),
        *("smub.measure.filter.enable = 0", "smub.measure.rel.enablei = 0"),
        *("smub.measure.rel.enablev = 0", "smub.measure.delay = 0"),
    ),
    *run(
        "smub.source.func = smub.OUTPUT_DCVOLTS",
        "smub.source.levelv = 0",
        "smub.source.limiti = 1e-07",
        "smub.source.rangev = 6",
        "smub.source.delay = 0",
        "smub.sense = smub.SENSE_REMOTE",
    ),
    *run(
        "smub.source.limiti = 1e-07",
        "smub.measure.lowrangei = 1e-07",
        "smub.measure.autorangei = smub.AUTORANGE_ON",
        "smub.measure.nplc = 1",
    ),
]
ON = [
    *CONFIGURE,
    (
        "print(smub.source.limiti, smub.source.func, smub.sense, smub.source.offmode)",
        "1.000000e-07\t1.000000e+00\t1.000000e+00\t2.000000e+00",
    ),
    *LEVEL,
    *run("smub.source.output = smub.OUTPUT_ON"),
    ("print(smub.source.output)", "1.000000e+00"),
]


def measured(*steps):
    with conversation("keithley2600", [*ON, *LEVEL, *steps], channel="b") as smu:
        smu.change(SETUP, 0.5)
        reading = smu.measure(0.5)
    assert smu.clock.sleeps == [0.5]
    return reading


@pytest.mark.parametrize(
    ("word", "flags"),
    [("false", ()), ("0.000000e+00", ()), ("true", ("compliance",)), ("1", ("compliance",))],
)
def test_the_current_comes_first_and_compliance_in_either_spelling(word, flags):
    reading = measured((READ, f"1.000000e+00\t{word}\t-2.500000e-08\t4.999000e-01"))
    assert (reading.voltage, reading.current, reading.flags) == (0.4999, -2.5e-8, flags)


def test_no_cut_reply_passes():
    whole = "1.000000e+00\tfalse\t-2.500000e-08\t4.999000e-01"
    for end in range(len(whole)):
        with pytest.raises(ReplyError):
            measured((READ, whole[:end]), CLEAR, (READ, whole[:end]))


def test_the_error_queue_is_raised():
    error = (NO_ERROR[0], "-2.860000e+02\tTSP Runtime error\t2.000000e+01\t1.000000e+00")
    with (
        conversation("keithley2600", [*CONFIGURE[:-1], error], channel="b") as smu,
        pytest.raises(DriverError, match="-286, TSP Runtime error"),
    ):
        smu.configure(SETUP)


def test_a_prompt_left_on_by_another_program_is_skipped():
    steps = [("print(smua.source.output)", ["TSP>", "0.00000e+00"])]
    with conversation("keithley2600", steps) as smu:
        assert smu.is_live() is False
