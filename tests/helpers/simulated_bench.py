"""Simulated benches for tests, with the rack in reach."""

import tomllib

import pvlib
import tomlkit

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.connecting.connection import connect
from ivlab.bench.connecting.simulation import with_models
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.folders import configs_folder
from ivlab.running.open_bench import Bench
from ivlab.sample import Sample

CELL = {
    "area_cm2": 1.0,
    "temperature_c": 25.0,
    "photocurrent": 0.035,
    "saturation_current": 1e-10,
    "ideality": 1.3,
    "resistance_series": 1.0,
    "resistance_shunt": 1e5,
    "doping_cm3": 1e16,
    "built_in_voltage": 0.85,
    "lifetime": 2e-6,
}


def write_cell(folder, **changes):
    path = folder / "cell.toml"
    path.write_text(tomlkit.dumps({"cell": CELL | changes}))
    return str(path)


def pvlib_truth(cell):
    """Return the cell's own values with pvlib's figures of merit."""
    thermal = 8.617333262e-5 * (273.15 + cell["temperature_c"])
    circuit = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt")
    point = pvlib.pvsystem.singlediode(*(cell[key] for key in circuit), cell["ideality"] * thermal)
    merit = {name: float(point[name]) for name in ("v_oc", "i_sc", "p_mp")}
    return cell | merit | {"fill_factor": merit["p_mp"] / merit["v_oc"] / merit["i_sc"]}


def bench_config(file="simulated.toml", *, cell="silicon", **tables):
    """Return a built-in bench, simulated, with these tables merged in. None removes a key."""
    data = tomllib.loads((configs_folder() / file).read_text(encoding="utf-8"))
    for name, changes in ({"simulation": {}} | tables).items():
        merged = data.get(name, {}) | changes
        data[name] = {key: value for key, value in merged.items() if value is not None}
    data["simulation"]["cell"] = cell
    return BenchConfig.model_validate(data)


def simulated(file="simulated.toml", *, operator=None, models=None, **tables):
    """Return an open bench and its rack. ``models`` is as for `ivlab sim --model`."""
    connection = connect(with_models(bench_config(file, **tables), models or {}))
    return Bench(BenchHardware(connection, operator)), connection.rack


def begun(bench, **sample):
    """Return the view of an open bench that a run has."""
    limited = LimitedBench(bench._hardware, Sample(**sample))
    limited.begin_run(0.0)
    return limited


def dim(rack, share):
    """Let only this share of the lamp's light through, as an ageing lamp or a filter would."""
    light = rack._panel.light
    light.suns = lambda time: share * type(light).suns(light, time)


def value(run, name):
    return run.results[0].values[name].value


def codes(run):
    return {warning.code for result in run.results for warning in result.warnings}
