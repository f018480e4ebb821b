"""The tree-sitter grammar and its queries, through the `tree-sitter` command."""

import re
import subprocess
import tomllib
from collections.abc import Callable
from pathlib import Path

import pytest

from conftest import GRAMMAR

PROJECT = GRAMMAR.parents[1]
TOUR = PROJECT / "dargon-compiler/tests/syntax/tour.dg"
QUERIES = sorted(str(path.relative_to(GRAMMAR)) for path in GRAMMAR.glob("[hn]*/**/*.scm"))

TreeSitter = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture
def tree_sitter(home: dict[str, str]) -> TreeSitter:
    [library] = Path(home["XDG_DATA_HOME"]).rglob("dargon.so")

    def run(command: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        line = ["tree-sitter", command, "--lib-path", library, "--lang-name", "dargon", *arguments]
        return subprocess.run(line, cwd=GRAMMAR, env=home, capture_output=True, text=True)

    return run


def tracked(pattern: str) -> list[Path]:
    names = subprocess.check_output(["git", "ls-files", "-z", pattern], cwd=PROJECT, text=True)
    return [PROJECT / name for name in names.split("\0") if name]


def disagreements(tree_sitter: TreeSitter, files: list[Path]) -> list[str]:
    """The files that have an error node or a missing one, though the compiler can parse them."""
    parsed = tree_sitter("parse", "--quiet", "--stat", *files)
    assert f"Total parses: {len(files)};" in parsed.stdout, parsed.stderr

    def is_valid(line: str) -> bool:
        path = line.split("\t")[0].strip()
        assert Path(path) in files
        return subprocess.run(["dargon", "fmt", "--check", path], capture_output=True).returncode != 3

    return [
        line
        for line in parsed.stdout.splitlines()
        if re.search(r"\((ERROR|MISSING)", line) and is_valid(line)
    ]


def test_every_valid_file_parses(tree_sitter: TreeSitter) -> None:
    files = tracked("*.dg")
    assert len(files) > 100
    assert disagreements(tree_sitter, files) == []


def test_every_valid_example_in_the_manual_parses(tree_sitter: TreeSitter, tmp_path: Path) -> None:
    for page in tracked("*.md"):
        for number, code in enumerate(re.findall(r"^```dargon.*?\n(.*?)^```", page.read_text(), re.M | re.S)):
            (tmp_path / f"{page.parent.name}-{page.stem}-{number}.dg").write_text(code)
    files = sorted(tmp_path.iterdir())
    assert len(files) > 100
    assert disagreements(tree_sitter, files) == []


def test_a_mark_and_crlf_give_the_same_tree(tree_sitter: TreeSitter, tmp_path: Path) -> None:
    (tmp_path / "saved.dg").write_bytes(b"\xef\xbb\xbf" + TOUR.read_bytes().replace(b"\n", b"\r\n"))
    plain, saved = (tree_sitter("parse", "--no-ranges", path) for path in [TOUR, tmp_path / "saved.dg"])
    assert (saved.returncode, saved.stdout) == (0, plain.stdout)


def test_a_mistake_is_an_error_node_and_spares_the_next_function(
    tree_sitter: TreeSitter, tmp_path: Path
) -> None:
    (tmp_path / "a.dg").write_text("fun f {\n\tconst = 1 +;\n}\nfun g {}\n")
    tree = tree_sitter("parse", tmp_path / "a.dg").stdout
    assert re.search("ERROR|MISSING", tree)
    assert "\n  (function_declaration [3, 0] - [3, 8]" in tree


def test_the_corpus_has_the_expected_trees(tree_sitter: TreeSitter) -> None:
    result = tree_sitter("test")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("query", QUERIES)
def test_a_query_is_valid_and_matches(tree_sitter: TreeSitter, query: str) -> None:
    result = tree_sitter("query", query, TOUR)
    assert result.returncode == 0, result.stderr
    assert "capture:" in result.stdout


def test_helix_is_set_up_beside_other_languages_and_only_once(home: dict[str, str]) -> None:
    folder = Path(home["XDG_CONFIG_HOME"]) / "helix"
    folder.mkdir(parents=True)
    (folder / "languages.toml").write_text('[[language]]\nname = "rust"')
    for _ in range(2):
        subprocess.run([GRAMMAR / "install", "helix"], env=home, check=True)
    languages = tomllib.loads((folder / "languages.toml").read_text())["language"]
    assert [language["name"] for language in languages] == ["rust", "dargon"]
    installed = sorted(str(path.relative_to(folder / "runtime")) for path in folder.glob("runtime/**/*.*"))
    assert installed == ["grammars/dargon.so", "queries/dargon/highlights.scm", "queries/dargon/indents.scm"]
