"""The set-up for Neovim, in Neovim itself and with the real language server."""

import json
import subprocess
from pathlib import Path

from conftest import GRAMMAR

LAID_OUT = """\
record Town {
	str name;
}

fun names(Town[] towns : str[*]) =
	towns
		-> arrays.map(fun(town) {
			return town.name;
		})
		-> arrays.sorted;

fun report(
	Town[] towns,
	int limit,
) {
	const label =
		first(towns)
		?? "none";
	if(limit > 0) {
		when(limit) {
			is 1 {}
			else = println([
				label,
			]);
		}
	} else {
		loop(town : towns)
			println(town);
	}
	vm {
	again:
		jump again
	}
}
"""


def in_neovim(home: dict[str, str], file: Path, lua: str) -> object:
    """Opens a file, and gives what some Lua returns."""
    script, result = file.with_name("script.lua"), file.with_name("result.json")
    script.write_text(f"vim.fn.writefile({{ vim.json.encode((function() {lua} end)()) }}, '{result}')")
    line = ["nvim", "--headless", "-n", file, "-c", f"luafile {script}", "-c", "quitall!"]
    ran = subprocess.run(
        line, env=home, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
    )
    assert result.exists() and "Error" not in ran.stderr, ran.stderr
    return json.loads(result.read_text())


def test_a_script_is_coloured(home: dict[str, str], tmp_path: Path) -> None:
    code = 'fun f(Town t : int) = text.pad("a{t.name}\\n", width: 2) mod .east; (# c #)'
    expected = {
        "fun": "keyword.function",
        "f(": "function",
        "Town": "type",
        "t :": "variable.parameter",
        "int": "type.builtin",
        "pad": "function.call",
        "a{": "string",
        "{t": "punctuation.special",
        "name": "variable.member",
        "\\n": "string.escape",
        "width": "variable.parameter",
        "2": "number",
        "mod": "keyword.operator",
        "east": "constant",
        "(#": "comment",
    }
    (tmp_path / "script").write_text(f"#!/usr/bin/env dargon\n{code}\n")
    lua = f"""
        vim.treesitter.get_parser():parse()
        return vim.tbl_map(function(column)
            local found = vim.iter(vim.treesitter.get_captures_at_pos(0, 1, column))
            return found:rfind(function(it) return it.capture ~= "spell" end).capture
        end, {{ {", ".join(str(code.index(part)) for part in expected)} }})"""
    assert dict(zip(expected, in_neovim(home, tmp_path / "script", lua), strict=True)) == expected


def test_lines_are_indented_as_the_formatter_does(home: dict[str, str], tmp_path: Path) -> None:
    example = (GRAMMAR.parents[1] / "examples/csv-report.dg").read_text()
    (tmp_path / "a.dg").write_text(LAID_OUT.replace("\t", "") + example)
    lua = "vim.cmd('silent normal! gg=G'); return vim.fn.getline(1, '$')"
    assert in_neovim(home, tmp_path / "a.dg", lua) == (LAID_OUT + example).splitlines()


def test_unfinished_code_is_indented_as_it_is_typed(home: dict[str, str], tmp_path: Path) -> None:
    typed = ["fun f {", "\tif(a) {", "\t\tg(", "\t\t\t1,", "\t\t);", "\t\th();", "\t}", "\ti();", "}", "j();"]
    keys = "\\r".join(line.strip() for line in typed)
    lua = f"vim.cmd('normal! i{keys}'); return vim.fn.getline(1, '$')"
    assert in_neovim(home, tmp_path / "a.dg", lua) == typed


def test_the_server_mends_and_hints(home: dict[str, str], tmp_path: Path) -> None:
    (tmp_path / "a.dg").write_text('const loud = text.upper("a");\nprintln(loud);\n')
    lua = """
        local function await(condition) assert(vim.wait(60000, condition)) end
        await(function() return #vim.diagnostic.get(0) > 0 end)
        vim.lsp.buf.code_action({ apply = true })
        await(function() return #vim.diagnostic.get(0) == 0 end)
        vim.lsp.inlay_hint.enable()
        await(function() return #vim.lsp.inlay_hint.get({ bufnr = 0 }) > 0 end)
        return { vim.fn.getline(1), vim.lsp.inlay_hint.get({ bufnr = 0 })[1].inlay_hint.label }"""
    assert in_neovim(home, tmp_path / "a.dg", lua) == ["include text;", "str"]
