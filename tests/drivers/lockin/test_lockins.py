import pytest

from drivers.errors import RangeError, ReplyError
from tests.drivers.rack import bench_with
from tests.drivers.scripted import CLEAR, LOCAL, conversation

NF_TUNING = "BRM2;FMO0;BFR2;BTC3;DDT434"
NF_READ = "OSS1;ODS47,4;?ODT"
SR830_TUNING = [
    "OUTX 1",
    "PHAS0.00",
    "ICPL 0",
    "ILIN 0",
    "OEXP 1,0,0;OEXP 2,0,0",
    ("FMOD0;FMOD?", "0"),
    ("RSLP0;RSLP?", "0"),
    ("HARM1;HARM?", "1"),
    ("IGND0;IGND?", "0"),
    ("ISRC0;ISRC?", "0"),
    ("OFSL3;OFSL?", "3"),
    ("RMOD1;RMOD?", "1"),
    ("SYNC0;SYNC?", "0"),
    ("OFLT7;OFLT?", "7"),
]


def nf_reading(code, reply):
    return [f"BSS{code};DDT434", (NF_READ, reply)]


def sr830_reading(code, status=0, reply="0.003,-0.004,1000,0.005"):
    return [
        (f"SENS{code};SENS?", str(code)),
        ("LIAS?", "7"),
        ("SNAP? 1,2,9,3", reply),
        ("LIAS?", str(status)),
    ]


def measured(name, steps, **options):
    with conversation(name, steps, **options) as lockin:
        lockin.tune(1000)
        reading = lockin.measure()
    return reading, lockin.clock.sleeps


def test_the_nf_command_set_ranges_and_waits_each_time():
    signal = "3.000E-3,-4.000E-3,0.00"
    steps = [NF_TUNING, *nf_reading(12, signal), *nf_reading(8, signal)]
    reading, sleeps = measured("ithaco362a", steps, status_queries=False)
    assert (reading.value, reading.flags) == (0.003 - 0.004j, ())
    assert len(sleeps) == 2
    assert min(sleeps) > 10 * 0.03


def test_the_nf_status_queries_take_headers_and_flag_overload():
    steps = [
        NF_TUNING,
        ("?BRM", "BRM 2"),
        ("?FMO", "0"),
        ("?BFR", " 2"),
        ("?BTC", "BTC0003"),
        "BSS12;DDT434",
        ("?BSS", "12"),
        (NF_READ, "X 0.5, Y -0.1, ED 0"),
        ("?OVR", "1"),
    ]
    reading, _ = measured("ithaco362a", steps)
    assert (reading.value, reading.flags) == (0.5 - 0.1j, ("overload",))


def test_a_reading_beyond_full_scale_is_an_overload_without_any_status():
    steps = [NF_TUNING, *nf_reading(12, "1.2,0.0,0.0")]
    assert measured("ithaco362a", steps, status_queries=False)[0].flags == ("overload",)


@pytest.mark.parametrize("reply", ["", "0.5", "0.5,-0.1", "0.5,-0.1,", "0.5,nan,0", "0.?,0,0"])
def test_a_damaged_nf_reply_is_refused(reply):
    with pytest.raises(ReplyError):
        measured("ithaco362a", [NF_TUNING, *nf_reading(12, reply)], status_queries=False)


def test_the_sr830_ignores_an_overload_from_before_it_settled():
    reading, _ = measured("sr830", [*SR830_TUNING, *sr830_reading(26), *sr830_reading(20)])
    assert (reading.value, reading.flags) == (0.003 - 0.004j, ())


def test_the_sr830_is_set_to_its_wiring_and_goes_local():
    with bench_with("sr830") as bench:
        lockin = bench.open("sr830", input_shield="grounded", reference_trigger="rising")
        lockin.tune(1000)
        assert (lockin.input_grounding, lockin.reference_source_trigger) == ("Ground", "POS EDGE")
        assert lockin.applied_settings()["reference_trigger"] == "rising"
    with conversation("sr830", ["OUTX 1", "LOCL 0", LOCAL]) as lockin:
        lockin.write("OUTX 1")
        lockin.go_local()


def test_ranging_is_bounded_when_noise_overloads_the_input():
    tries = [(26, 0), (20, 1), (26, 0), (21, 1), (26, 0), (23, 1)]
    steps = [step for code, status in tries for step in sr830_reading(code, status)]
    assert measured("sr830", [*SR830_TUNING, *steps])[0].flags == ("overload",)


@pytest.mark.parametrize(("status", "reply"), [(8, "0.5,0,1000,0.5"), (0, "0.5,0,2000,0.5")])
def test_a_missing_or_wrong_reference_is_flagged(status, reply):
    reading, _ = measured("sr830", [*SR830_TUNING, *sr830_reading(26, status, reply)])
    assert reading.flags == ("unlocked",)


def test_a_snapshot_cut_inside_a_number_is_asked_for_again():
    *start, snapshot, status = sr830_reading(26, reply="0.5,-0.25,1000,0.559")
    steps = [*SR830_TUNING, *start, (snapshot[0], "0.5,-0.2"), CLEAR, snapshot, status]
    assert measured("sr830", steps)[0].value == 0.5 - 0.25j


@pytest.mark.parametrize(("name", "frequency"), [("ithaco362a", 0.4), ("sr830", 103e3)])
def test_frequencies_out_of_range_are_refused_unsent(name, frequency):
    with conversation(name, []) as lockin, pytest.raises(RangeError):
        lockin.tune(frequency)
