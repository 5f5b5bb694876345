"""What holds for every public name: it is documented, its example runs, and it checks its input."""

import doctest
import inspect
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import pytest

import ivlab
from tests.extraction.invented_cell import InventedCell
from tests.generated_pages import PAGES, members_of, public_items, sections_of

ITEMS = public_items()
FUNCTIONS = [name for name in ivlab.__all__ if inspect.isfunction(getattr(ivlab, name))]
WRONG = {
    "none": None,
    "text": "nonsense",
    "number": 3.5,
    "huge": 10**6000,
    "object": object(),
    "dict": {"a": 1},
    "ragged": [[1, 2], ["a"], None],
    "bytes": b"\0\xff",
    "array": np.zeros((2, 2, 2)),
}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_generated_pages_are_current(path):
    assert path.read_text(encoding="utf-8") == PAGES[path](), "Run python -m tests.generated_pages"


@pytest.mark.parametrize("name", ITEMS)
@pytest.mark.usefixtures("own_catalogues")
def test_the_docstring_is_complete_and_its_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item = ITEMS[name]
    if inspect.isfunction(item):
        assert [
            each for each in inspect.signature(item).parameters if each not in item.__doc__
        ] == []
        assert "Examples" in sections_of(item)
    members = members_of(item).values() if inspect.isclass(item) else ()
    for each in (item, *members):
        assert each.__doc__
        names = {"ivlab": ivlab, "np": np}
        test = doctest.DocTestParser().get_doctest(each.__doc__, names, name, None, 0)
        assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed


@pytest.fixture(scope="module")
def valid(tmp_path_factory):
    """Valid arguments of each public function, by name."""
    cell = InventedCell()
    light, dark, cv, spectrum = cell.light(points=25), cell.dark(), cell.cv(), cell.spectrum(0.5)
    result, folder = ivlab.analyze(light), tmp_path_factory.mktemp("valid")
    table = folder / "iv.csv"
    np.savetxt(table, np.c_[light.voltage, light.current], delimiter=",")
    nm = np.arange(300.0, 900.0, 5.0)
    eqe = 0.85 / (1 + np.exp((1.55 - 1239.84 / nm) / 0.012))
    time = np.arange(50.0)
    return {
        "amend": {"path": table, "group": "a"},
        "analyze": {"curve": light},
        "analyze_curves": {"curves": [light]},
        "analyze_eqe": {"wavelength_nm": nm, "eqe": eqe},
        "analyze_files": {"paths": table},
        "analyze_sample": {"curves": [light]},
        "analyze_stability": {"time_s": time, "power": 1 - time / 100},
        "analyze_temperature_series": {"curves": [light]},
        "assign_groups": {"results": [result], "by": "folder"},
        "compare_groups": {"results": [result]},
        "fit_cv": {"voltage": cv.voltage, "capacitance": cv.capacitance},
        "fit_dark_iv": {"voltage": dark.voltage, "current": dark.current, "model": "one-diode"},
        "fit_impedance": {"frequency": spectrum.frequency, "impedance": spectrum.impedance},
        "fit_light_iv": {"voltage": light.voltage, "current": light.current},
        "fit_many_light_iv": {"voltage": [light.voltage], "current": [light.current]},
        "open_bench": {},
        "read": {"path": table},
        "spectral_mismatch": {"test": (nm, eqe), "reference": (nm, eqe), "lamp": (nm, nm)},
        "to_dataframe": {"results": [result]},
        "to_pvlib": {"result": result},
        "to_spice": {"result": result},
        "write_report": {"results": ivlab.Result(kind="x", error="x"), "path": folder / "r.html"},
    }


def unexpected_errors(function, arguments, names):
    """Call with each wrong value in each place. It may succeed, or raise an IvlabError."""
    for name in names:
        for label, wrong in WRONG.items():
            try:
                returned = function(**{**arguments, name: wrong})
                if isinstance(returned, Iterator):
                    list(returned)
                if isinstance(returned, ivlab.Bench):
                    returned.close()
            except ivlab.IvlabError:
                pass
            except Exception as error:
                yield f"{name}={label}: {type(error).__name__}"


def named_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_gets_a_plain_error(name, valid, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(ivlab, name)
    assert list(unexpected_errors(function, valid[name], named_arguments(function))) == []


def test_a_wrong_option_or_detail_gets_a_plain_error(valid):
    from ivlab.extraction.options import Options

    assert (
        list(unexpected_errors(ivlab.analyze, valid["analyze"], Options.__dataclass_fields__)) == []
    )
    assert list(unexpected_errors(ivlab.Sample, {}, named_arguments(ivlab.Sample))) == []
    columns = valid["fit_light_iv"]
    assert list(unexpected_errors(ivlab.IVCurve, columns, named_arguments(ivlab.IVCurve))) == []


def test_analysing_a_file_loads_no_heavy_package(valid):
    program = (
        "import sys, ivlab; list(ivlab.analyze_files(sys.argv[1]));"
        "print([m for m in ('PyQt5', 'pyvisa', 'pymeasure', 'pandas') if m in sys.modules])"
    )
    command = [sys.executable, "-c", program, str(valid["read"]["path"])]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"


def test_an_ordinary_light_fit_loads_no_slow_part_of_scipy():
    program = (
        "import sys, ivlab, numpy; v = numpy.linspace(0, 0.66, 100);"
        "ivlab.fit_light_iv(v, 0.035 - 1e-10 * numpy.expm1(v / 0.0334));"
        "print([m for m in ('scipy.interpolate', 'scipy.optimize') if m in sys.modules])"
    )
    command = [sys.executable, "-c", program]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
