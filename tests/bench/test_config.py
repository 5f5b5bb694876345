import pytest

import ivlab
from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.cell_file import built_in_cells, load_cell
from ivlab.bench.config.toml_file import save_document
from ivlab.folders import configs_folder
from ivlab.running.open_bench import Planner
from ivlab.running.recipe import load_recipe
from tests.rehearsal import write_cell

SMU = '[instruments.smu]\ndriver = "keithley2401"\nresource = "GPIB0::24::INSTR"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMU.replace("2401", "2400"), "instruments.smu.*Did you mean 'keithley2401'"),
        (SMU.replace("smu", "smo"), "instruments.smo is not a known key. Did you mean 'smu'"),
        (SMU.replace("GPIB0::24::INSTR", "24"), "instruments.smu.resource.*GPIB0::24::INSTR"),
        (SMU.split("resource")[0], "instruments.smu.resource is missing"),
        (SMU + "baudrate = 9600", "Did you mean 'baud_rate'"),
        (SMU + '[limits]\nmax_current = "0.1"', "limits.max_current is '0.1'. Make it a number"),
        (SMU + "[limits]\nmax_current = -1", "limits.max_current is -1"),
        (SMU + "[limits]\nmax_current = nan", "limits.max_current is nan"),
        (SMU + "[limits]\nmax_curent = 1", "Did you mean 'max_current'"),
        (SMU + "[limits]\nmax_current = 0,1", "not valid TOML.*line 5"),
        (SMU + "[sample]\narea_cm2 = 0", "area_cm2 is 0"),
        (SMU + "[wiring]\nvoltage_channel = 0", r"Add \[instruments.scanner\]"),
        (SMU + "[wiring]\nload_channel = 0", "needs load_shunt"),
        (SMU + SMU.replace("smu", "load").replace("keithley2401", "bk8600"), "own address"),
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
    (tmp_path / "recipe.toml").write_text("[[steps]]\npoints = 5\n")
    with pytest.raises(ivlab.ConfigError, match=r"steps\[1\]\.measure is missing"):
        load_recipe(tmp_path / "recipe.toml")
