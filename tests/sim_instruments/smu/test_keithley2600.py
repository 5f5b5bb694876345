import pytest

from tests.sim_instruments.racks import Bench, no_answer, numbers, pvlib_current


@pytest.fixture
def bench():
    return Bench(models={"smu": "keithley2602"})


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        ("*IDN?", "Keithley Instruments Inc., Model 2602B, SIMULATED, 3.2.2"),
        ("print(localnode.model)", "2602B"),
        ("print(smua.source.limiti, smua.source.limitv)", "1.00000e+00\t4.00000e+01"),
        ("print(smua.source.compliance, smua.source.nonsense)", "false\tnil"),
        ("format.asciiprecision = 3; print(-.25)", "-2.50e-01"),
        ("s = smub s.source.levelv=2 print(smub.source.levelv)", "2.00000e+00"),
        ("print(errorqueue.next())", "0.00000e+00\tQueue Is Empty\t0.00000e+00\t0.00000e+00"),
    ],
)
def test_replies(bench, line, reply):
    assert bench.smu.query(line) == reply


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (":OUTP ON", -285),
        ("print(1", -285),
        ("print(smub.source.levelv)", -286),
        ("SMUA.source.output = 1", -286),
        ("smua.source.output = smua.OUTPUT_on", -286),
        ("smua.source.limiti = 0", -222),
        ("smua.source.rangev = 1 smua.source.levelv = 1.02", -222),
    ],
)
def test_a_failed_line_sends_nothing_and_queues_its_error(line, code):
    smu = Bench(models={"smu": "keithley2601"}).smu
    with no_answer():
        smu.query(line)
    assert float(smu.query("print(errorqueue.next())").split("\t")[0]) == code


def test_the_cell_can_be_on_either_channel_and_the_current_comes_first():
    bench = Bench(models={"smu": "keithley2602"}, wiring={"smu_channel": 2})
    bench.smu.write("smua.source.output = 1 smub.source.output = 1")
    reply = bench.smu.query("print(smua.measure.i(), smub.measure.iv())")
    assert numbers(reply.replace("\t", ",")) == pytest.approx([-0.01, -0.035, 0], abs=5e-4)
    bench.smu.write("smua.reset()")
    assert bench.rack.live_sources() == ["smu"]


def test_the_normal_off_state_takes_a_milliampere_and_a_low_voltage_limit_sinks(bench):
    bench.smu.write("smua.source.output = 1 smua.source.output = 0")
    assert bench.meters()[1] == pytest.approx(1e-3)
    bench.smu.write("smua.source.func = 0 smua.source.limitv = 0.1 smua.source.output = 1")
    bench.do("SUNS 5")
    assert bench.meters()[1] == pytest.approx(0.102)


@pytest.mark.parametrize(("model", "rests_at"), [("keithley2602", 0), ("keithley2602a", 0.5)])
def test_a_sweep_runs_in_the_background_and_ends_as_its_model_does(model, rests_at):
    smu = Bench(models={"smu": model}).smu
    for line in (
        "smua.sense = smua.SENSE_REMOTE smua.trigger.source.listv({0.1, 0.5})",
        "smua.trigger.source.action = smua.ENABLE smua.trigger.measure.action = smua.ENABLE",
        "smua.trigger.measure.iv(smua.nvbuffer1, smua.nvbuffer2) smua.trigger.count = 2",
        "smua.source.output = smua.OUTPUT_ON smua.trigger.initiate()",
    ):
        smu.write(line)
    assert float(smu.query("print(status.operation.sweeping.condition)")) == 2
    smu.write("waitcomplete()")
    reply = smu.query("printbuffer(2, 2, smua.nvbuffer1.readings, smua.nvbuffer2.readings)")
    assert numbers(reply) == pytest.approx([-pvlib_current(0.5), 0.5], rel=3e-4)
    assert float(smu.query("print(smua.source.levelv)")) == rests_at


def test_prompts_left_on_come_before_the_next_reply(bench):
    bench.do("LEFTOVERS SMU")
    bench.smu.write("smua.reset()")
    assert bench.smu.query("print(1)") == "TSP>"
