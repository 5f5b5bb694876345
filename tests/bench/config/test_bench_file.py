import tomllib
from types import SimpleNamespace

import pytest

import ivlab
from ivlab.bench.config.bench_file import BenchConfig, LimitsSection, load_bench
from ivlab.bench.config.cell_file import built_in_cells, load_cell
from ivlab.bench.config.instruments import needs_address
from ivlab.bench.config.toml_file import Document, document_text, save_document, validate_document
from ivlab.bench.connecting.connection import address_to_lock
from ivlab.folders import configs_folder
from ivlab.running.planner import Planner
from ivlab.running.recipe import load_recipe
from tests.helpers.simulated_bench import write_cell

SMU = '[instruments.smu]\ndriver = "keithley2401"\nresource = "GPIB0::24::INSTR"\n'
REFERENCE = SMU.replace("smu", "reference")
SWITCH = '[instruments.switch]\ndriver = "numato"\nresource = "COM4"\n'
RELAY = '[instruments.shutter]\ndriver = "relay"\nresource = "COM4"\nboard = "numato"\nrelay = 7\n'
LAMP = '[instruments.light]\ndriver = "n5767a"\nresource = "GPIB0::5::INSTR"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMU.replace("keithley", "keithly"), "instruments.smu.*Did you mean 'keithley2401'"),
        (SMU.replace("smu", "smo"), "instruments.smo is not a known key. Did you mean 'smu'"),
        (SMU.replace("GPIB0::24::INSTR", "24"), "instruments.smu.resource.*GPIB0::24::INSTR"),
        (SMU.split("resource")[0], "instruments.smu.resource is missing"),
        (SMU + "baudrate = 9600", "Did you mean 'baud_rate'"),
        (
            SMU + '[limits]\nmax_current = "0.1 V"',
            "limits.max_current: '0.1 V' is not a number in A",
        ),
        (SMU + '[limits]\nmax_voltage = "1,500"', "limits.max_voltage: '1,500' is ambiguous"),
        (SMU + '[safety]\noff_timeout = "5m"', "Write 5 min or 5 ms"),
        (SMU + "[limits]\nmax_current = true", "limits.max_current is True. Make it a number"),
        (SMU + "[limits]\nmin_temperature_c = 80", "above max_temperature_c"),
        (SMU + "[calibration]\nreference_uncertainty = 2", "Give a fraction: 0.02"),
        (SMU + REFERENCE, "very channel that drives the cell"),
        (SMU + REFERENCE.replace("24::", "25::"), "amps_per_sun is missing"),
        (SMU + SWITCH, "wiring.pixels is missing"),
        (SMU + SWITCH + "[wiring]\npixels = { a = 1, b = 1 }", "a relay of its own"),
        (SMU + SWITCH + RELAY + "[wiring]\npixels = { a = 7 }", "the shutter's and a pixel's"),
        (SMU + "[wiring]\npixels = { a = 1 }", "need relay_slot"),
        (SMU + "[wiring]\nrelay_slot = 1\npixels = { a = 16 }", "from 0 to 15"),
        (SMU + "[wiring]\nroutes = { smo = 1 }", "Did you mean 'smu'"),
        (SMU + '[wiring]\nchangeover = "relays"', "go together"),
        (SMU + LAMP, "rated_current is missing"),
        (SMU + LAMP + "rated_current = 8\nrated_voltage = 24", "reference_channel is missing"),
        (SMU + '[instruments.stage]\ndriver = "always-on"', "cannot be the stage"),
        (SMU.replace("GPIB0::24::INSTR", "ASRL4::INSTR") + SWITCH, "own address"),
        pytest.param("a = " + "[" * 5000 + "]" * 5000, "nested too deeply", id="deep list"),
        pytest.param(
            "a = " + "{a=" * 5000 + "1" + "}" * 5000, "nested too deeply", id="deep table"
        ),
        pytest.param("a" + ".a" * 400_000 + " = 1", "nested too deeply", id="deep key"),
        pytest.param("[a" + ".a" * 30 + "]", "nested too deeply", id="deep header"),
        pytest.param("format = " + "9" * 6000, "too many digits", id="long integer"),
        pytest.param("format = 0x" + "f" * 6000, "too many digits", id="long hexadecimal"),
        pytest.param("#" * 1_000_001, "too large", id="large file"),
        (SMU + "[limits]\nmax_current = -1", "limits.max_current is -1"),
        (SMU + "[limits]\nmax_current = nan", "limits.max_current is nan"),
        (SMU + "[limits]\nmax_curent = 1", "Did you mean 'max_current'"),
        (SMU + "[limits]\nmax_current = 0,1", "not valid TOML.*line 5"),
        (SMU + "[sample]\narea_cm2 = 0", "area_cm2 is 0"),
        (SMU + "[wiring]\nvoltage_channel = 0", r"Add \[instruments.scanner\]"),
        (SMU + "[wiring]\nload_channel = 0", "needs load_shunt"),
        (SMU + SMU.replace("smu", "load").replace("keithley2401", "bk8600"), "own address"),
        (r'name = "C:\data"', "in single quotes"),
        ("# nothing", "is empty"),
        ("format = 2\n" + SMU, "Upgrade ivlab"),
    ],
)
def test_errors_name_file_key_and_remedy(tmp_path, text, words):
    path = tmp_path / "my bench.toml"
    path.write_text(text)
    with pytest.raises(ivlab.ConfigError, match=f"my bench.toml.*{words}"):
        load_bench(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    path = tmp_path / "bench.toml"
    path.write_bytes(f'name = "5 µΩ"\n{SMU}'.replace("\n", "\r\n").encode(encoding))
    assert load_bench(path).name == "5 µΩ"


def test_another_code_page_matters_only_in_values(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_bytes(f"# 25 °C\n{SMU}".encode("cp1252"))
    assert load_bench(path).instruments.smu.driver == "keithley2401"
    path.write_bytes(f'name = "25 °C"\n{SMU}'.encode("cp1252"))
    with pytest.raises(ivlab.ConfigError, match=r"25 .C' is not UTF-8"):
        load_bench(path)


@pytest.mark.parametrize(
    "path", sorted(configs_folder().glob("benches/*.toml")), ids=lambda p: p.stem
)
def test_every_bench_plans_without_instruments_and_survives_saving(tmp_path, path):
    config = load_bench(path)
    assert Planner(config).plan("light-iv").seconds > 0
    save_document(config, tmp_path / "copy.toml")
    assert load_bench(tmp_path / "copy.toml") == config
    assert BenchConfig.model_validate(tomllib.loads(document_text(config))) == config


@pytest.mark.parametrize("name", built_in_cells())
def test_every_built_in_cell_can_be_measured(tmp_path, name):
    photocurrent = load_cell(name).photocurrent
    with ivlab.open_bench(cell=name) as bench:
        suns = min(1, 0.9 / photocurrent)  # within a 2401's reach
        run = bench.measure("light-iv", suns=suns, out=tmp_path)
    assert run.results[0].values["i_sc"].value == pytest.approx(suns * photocurrent, rel=0.12)


def test_a_cell_file_is_found_beside_its_bench(tmp_path):
    write_cell(tmp_path, area_cm2=7.0)
    (tmp_path / "bench.toml").write_text(f'{SMU}[simulation]\ncell = "cell.toml"\n')
    assert Planner(load_bench(tmp_path / "bench.toml")).config.sample.area_cm2 == 7.0


def test_bad_cells_and_recipes_are_explained(tmp_path):
    with pytest.raises(ivlab.ConfigError, match="Did you mean 'silicon'"):
        load_cell("silicone")
    with pytest.raises(ivlab.ConfigError, match=r"cell\.toml: cell\.resistance_series is -1"):
        load_cell(write_cell(tmp_path, resistance_series=-1))
    with pytest.raises(ivlab.ConfigError, match="less than cells_in_series"):
        load_cell(write_cell(tmp_path, shaded_cells=1))
    (tmp_path / "recipe.toml").write_text("[[steps]]\npoints = 5\n")
    with pytest.raises(ivlab.ConfigError, match=r"steps\[1\]\.measure is missing"):
        load_recipe(tmp_path / "recipe.toml")


def written(folder, text):
    (folder / "bench.toml").write_text(text, encoding="utf-8")
    return folder / "bench.toml"


def test_numbers_may_be_text_with_a_unit_or_a_decimal_comma(tmp_path):
    text = """
    [instruments.shutter]
    driver = "sc10"
    resource = "COM3"
    travel_seconds = "50 ms"
    [limits]
    min_voltage = "-0,5"
    max_current = "20 mA"
    max_temperature_c = "358.15 K"
    [safety]
    reconnect_timeout = "2 h"
    [sample]
    area_cm2 = "9 mm²"
    [calibration]
    calibration_date = 2026-01-15
    """
    config = load_bench(written(tmp_path, SMU + text))
    assert (config.limits.min_voltage, config.limits.max_current) == (-0.5, 0.02)
    assert (config.limits.max_temperature_c, config.safety.reconnect_timeout) == (85, 7200)
    assert config.sample.area_cm2 == 0.09
    assert config.instruments.shutter.options == {"travel_seconds": 0.05}
    assert config.calibration.as_calibration().calibration_date == "2026-01-15"


@pytest.mark.parametrize("address", ["COM3", "com3", "/dev/ttyUSB0", "My_Keithley"])
def test_serial_ports_and_aliases_are_addresses(tmp_path, address):
    config = load_bench(written(tmp_path, SMU.replace("GPIB0::24::INSTR", address)))
    assert Planner(config).plan("light-iv").route == "smu"


def test_every_spelling_of_an_address_takes_the_same_lock():
    manager = SimpleNamespace(resource_info=lambda _: SimpleNamespace(resource_name="ASRL3::INSTR"))
    spellings = ("COM3", "com3", "ASRL3::INSTR", "ASRLCOM3::INSTR", "MySMU")
    assert {address_to_lock(name, manager) for name in spellings} == {"ASRL3::INSTR"}
    assert address_to_lock("COM4", manager) != "ASRL3::INSTR"


def test_a_relay_that_the_board_lacks_is_refused(tmp_path):
    config = load_bench(written(tmp_path, SMU + SWITCH + "[wiring]\npixels = { a = 8 }"))
    with pytest.raises(ivlab.ConfigError, match=r"wiring\.pixels"):
        Planner(config)


def test_a_wrong_option_of_a_driver_is_refused(tmp_path):
    with pytest.raises(ivlab.ConfigError, match=r"instruments\.smu.*terminals"):
        Planner(load_bench(written(tmp_path, SMU + 'terminals = "side"')))


def test_a_leading_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    write_cell(tmp_path, area_cm2=7.0)
    files = '[calibration]\neqe_file = "~/a.csv"\nlamp_spectrum_file = "b.csv"\n'
    written(tmp_path, f'{SMU}[simulation]\ncell = "~/cell.toml"\n{files}')
    calibration = load_bench("~/bench.toml").calibration
    assert calibration.eqe_file == str(tmp_path / "a.csv")
    assert calibration.lamp_spectrum_file == str(tmp_path / "b.csv")
    assert Planner(load_bench("~/bench.toml")).config.sample.area_cm2 == 7.0
    with ivlab.open_bench(cell="~/cell.toml", trace="~/bus.jsonl") as bench:
        assert bench.measure("light-iv", points=5, out="~/runs").path.parent == tmp_path / "runs"
    assert (tmp_path / "bus.jsonl").exists()


def test_saving_keeps_the_comments_of_the_file(tmp_path):
    path = written(tmp_path, (configs_folder() / "benches/keithley.toml").read_text("utf-8"))
    data = load_bench(path).model_dump(exclude_none=True)
    data["limits"]["max_current"] = 0.25
    data["instruments"]["stage"] = {"driver": "manual"}
    del data["instruments"]["light"]
    save_document(changed := BenchConfig.model_validate(data), path)
    assert load_bench(path) == changed
    assert "# The smallest bench" in path.read_text("utf-8")
    assert "max_voltage = 1.5               # V" in path.read_text("utf-8")
    with pytest.raises(ivlab.WriteError, match="Cannot write"):
        save_document(changed, path / "inside a file.toml")


def test_a_real_bench_takes_a_cell_only_when_it_is_rehearsed(tmp_path):
    path = written(tmp_path, SMU)
    assert load_bench(path, "perovskite", rehearse=True).simulation.cell == "perovskite"
    with pytest.raises(ivlab.SettingError, match="takes no cell"):
        load_bench(path, "perovskite")


def test_a_shutter_may_have_a_free_relay_of_the_pixels_board(tmp_path):
    config = load_bench(written(tmp_path, SMU + SWITCH + RELAY + "[wiring]\npixels = { a = 0 }"))
    assert needs_address("shutter", config.instruments.shutter.driver)
    assert not needs_address("shutter", "manual")


def test_a_wrong_key_in_a_list_of_tables_gets_a_suggestion():
    class Listed(Document):
        limits: list[LimitsSection]

    with pytest.raises(ivlab.ConfigError, match=r"limits\[2\]\.max_sun .*mean 'max_suns'"):
        validate_document({"limits": [{}, {"max_sun": 1}]}, Listed, "Here")


def test_any_text_survives_saving(tmp_path):
    text = 'C:\\new "µ"\n\x1b\x7f[x]'
    data = {"name": text, "sample": {"notes": text}, "visa_library": "@py", "simulation": {}}
    data |= {"instruments": {"switch": {"driver": "lcus"}}, "wiring": {"pixels": {text: 1}}}
    save_document(config := BenchConfig.model_validate(data), tmp_path / "bench.toml")
    assert load_bench(tmp_path / "bench.toml") == config
