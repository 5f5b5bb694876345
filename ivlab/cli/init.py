"""`ivlab init`: write starter files."""

import shutil
from pathlib import Path

import click

from ivlab.cli.options.bench import UserPath
from ivlab.errors import WriteError
from ivlab.folders import configs_folder


@click.command()
@click.argument("folder", type=UserPath(file_okay=False, path_type=Path), default=".")
def command(folder: Path) -> None:
    """Write commented benches, cells, recipes and a lab script into FOLDER/configs."""
    source = configs_folder()
    for original in sorted([*source.rglob("*.toml"), *source.glob("*.py")]):
        copy = folder / "configs" / original.relative_to(source)
        if copy.exists():
            click.echo(f"kept   {copy}")
            continue
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original, copy)
        except OSError as error:
            raise WriteError(
                f"Cannot write {copy}: {error.strerror}. Choose another folder."
            ) from None
        click.echo(f"wrote  {copy}")
    click.echo("Start from a file in benches/, or let `ivlab doctor --find` write one.")
