"""The public surface, a line a name. Before a release: python -m tests.released.surface"""

import dataclasses
import inspect
from pathlib import Path

import click

import ivlab
from ivlab import plugins
from ivlab.cli.main import cli
from ivlab.extraction.options import Options
from ivlab.notices import CATALOGUE
from ivlab.procedures.catalogue import MEASUREMENTS

RELEASED = Path(__file__).with_name("surface.txt")


def _arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, parameter in enumerate(parameters):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}: {parameter.name})"
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}=)"


def _members(name, cls):
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(cls))
    for member, item in vars(cls).items():
        if not member.startswith("_"):
            yield f"{name}.{member}"
            yield from _arguments(f"{name}.{member}", item) if inspect.isfunction(item) else ()


def _flags(name, command):
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from _flags(f"{name} {each}", command.get_command(context, each))


def surface():
    lines = {*ivlab.__all__, *_flags("ivlab", cli)}
    for name in ivlab.__all__:
        item = getattr(ivlab, name)
        lines.update(_members(name, item) if inspect.isclass(item) else _arguments(name, item))
    for name in plugins.__all__:
        item, name = getattr(plugins, name), f"plugins.{name}"
        lines.update([name] if inspect.isclass(item) else [name, *_arguments(name, item)])
    lines.update(f"warning {code}" for code in CATALOGUE)
    lines.update(f"option {field.name}" for field in dataclasses.fields(Options))
    lines.update(f"{kind} {key}" for kind, cls in MEASUREMENTS.items() for key in cls.settings())
    lines.update(f"json {key}" for key in ivlab.Result(kind="light-iv").to_json())
    return lines


def released():
    return set(RELEASED.read_text().splitlines())


if __name__ == "__main__":
    RELEASED.write_text("\n".join(sorted(released() | surface())) + "\n")
