import pytest
import tomlkit
from click.testing import CliRunner

from ivlab.cli.main import cli
from tests.helpers.simulated_bench import CELL


@pytest.mark.parametrize(("dead", "status"), [([2], 0), ([1, 2], 1)])
def test_a_recipe_fails_only_if_no_pixel_works(tmp_path, monkeypatch, dead, status):
    monkeypatch.chdir(tmp_path)
    recipe = {"pixels": ["a", "b"], "steps": [{"measure": "light-iv", "points": 21}]}
    (tmp_path / "recipe.toml").write_text(tomlkit.dumps(recipe))
    (tmp_path / "cell.toml").write_text(tomlkit.dumps({"cell": CELL | {"dead_pixels": dead}}))
    outcome = CliRunner().invoke(cli, ["run", "recipe.toml", "--cell", "cell.toml"])
    assert outcome.exit_code == status
    assert outcome.stdout.count("seems open") == len(dead)
