"""Installs the tree-sitter grammar once, as a user would, in a home of its own."""

import os
import subprocess
from pathlib import Path

import pytest

GRAMMAR = Path(__file__).resolve().parents[1] / "tree-sitter"


@pytest.fixture(scope="session")
def home(tmp_path_factory: pytest.TempPathFactory) -> dict[str, str]:
    """The environment of a user who has set Neovim up."""
    folder = tmp_path_factory.mktemp("home")
    places = {f"XDG_{name}_HOME": str(folder / name.lower()) for name in ["CACHE", "CONFIG", "DATA", "STATE"]}
    environment = {**os.environ, **places, "NVIM_APPNAME": "nvim", "CFLAGS": "-O0", "NO_COLOR": "1"}
    subprocess.run([GRAMMAR / "install", "neovim"], env=environment, check=True)
    return environment
