"""The ways to take an I-V curve, one a file, behind one interface."""

from ivlab.bench.config.instruments import MANUAL
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import SettingError
from ivlab.procedures.routes.base import Route, RouteOptions
from ivlab.procedures.routes.generator import GeneratorRoute
from ivlab.procedures.routes.load import LoadRoute
from ivlab.procedures.routes.resistor import ResistorRoute
from ivlab.procedures.routes.smu import SmuRoute
from ivlab.procedures.routes.source import SourceRoute

_ROUTES: dict[str, type[Route]] = {
    route.name: route for route in (SmuRoute, LoadRoute, SourceRoute, GeneratorRoute, ResistorRoute)
}


def choose_route(
    bench: LimitedBench, name: str | None, choices: tuple[str, ...], options: RouteOptions
) -> Route:
    """Return the named route, or else the first of ``choices`` that the bench has."""
    source = bench.config.instruments.source
    fitted = {
        **{role: bench.has(role) for role in ("smu", "load", "source")},
        "generator": source is not None and source.driver == MANUAL,
        "resistor": True,
    }
    name = name or next((choice for choice in choices if fitted[choice]), None)
    if name is None:
        raise SettingError(
            f"This measurement needs one of: {', '.join(choices)}. Add it to the bench file."
        )
    return _ROUTES[name](bench, options)


def stronger_routes(
    bench: LimitedBench, choices: tuple[str, ...], options: RouteOptions
) -> list[Route]:
    """Return the wired routes that may take a cell which is too much for the source-meter."""
    return [
        _ROUTES[name](bench, options)
        for name in ("source", "load")  # a supply reaches short circuit, and a load does not
        if name in choices
        and bench.has(name)
        and not bench.is_absent(name)
        and all(map(bench.channels.has, ("voltage", name)))
    ]
