import pytest

from drivers.errors import LinkError, ReplyError
from ivlab.bench.config.instruments import InstrumentSection
from ivlab.bench.controls.operator import Operator
from ivlab.bench.setting_up import doctor
from tests.helpers.simulated_bench import bench_config


def test_one_instrument_can_be_checked_alone():
    (finding,) = doctor.check_instruments(bench_config(), roles=["stage"])
    assert (finding.subject, finding.state) == ("stage", "ok")


@pytest.mark.parametrize(
    ("fitted", "words"), [("RESISTOR 110", "Measured 110"), ("SHORT", "too much current")]
)
def test_the_wrong_resistor_fails_the_check(monkeypatch, fitted, words):
    def act(operator, command):
        return real(operator, f"FIXTURE {fitted}" if "RESISTOR" in command else command)

    real = Operator.act
    monkeypatch.setattr(Operator, "act", act)
    finding = doctor.check_resistor(bench_config(), 100)
    assert finding.state == "failed"
    assert words in finding.message


@pytest.mark.parametrize(
    ("resource", "error", "words"),
    [
        ("GPIB0::24::INSTR", LinkError, "GPIB address"),
        ("COM3", LinkError, "baud_rate"),
        ("USB0::0x05E6::0x2450::1::INSTR", LinkError, "USB cable"),
        ("COM3", ReplyError, "that instrument's"),
    ],
)
def test_the_remedy_suits_the_link(resource, error, words):
    section = InstrumentSection(driver="keithley2400", resource=resource)
    assert words in doctor._remedy(section, error("failed"))
