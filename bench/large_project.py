"""A generated project of any size, and a Lua program of the same shape."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from string import Template

BENCH = Path(__file__).resolve().parent
LINES_A_FILE = 250


def generate(project: Path, script: Path, files: int) -> int:
    """Writes both programs, and gives the number of lines of Dargon. Each file uses the one before."""
    dargon, lua = (
        Template((BENCH / "templates" / name).read_text()) for name in ["part.dg.in", "part.lua.in"]
    )
    parts_a_file = LINES_A_FILE // dargon.template.count("\n")
    (project / "src").mkdir(parents=True)
    (project / "large.dgprj").write_text('[project]\nname = "large"\nversion = "1.0.0"\n')
    (project / "src/main.dg").write_text(f"println(m{files - 1}.check0(9));\n")
    lines = 0
    with script.open("w") as joined:
        for file in range(files):
            blanks = [
                {"own": f"m{file}", "other": f"m{max(file - 1, 0)}", "n": part, "seed": file * 7 + part}
                for part in range(parts_a_file)
            ]
            source = f"module m{file};\n" + "".join(map(dargon.substitute, blanks))
            (project / f"src/m{file}.dg").write_text(source)
            lines += source.count("\n")
            # Debian's luac crashes on several files, so these are joined.
            joined.write(f"do m{file} = {{}}\n{''.join(map(lua.substitute, blanks))}end\n")
        joined.write(f"print(m{files - 1}.check0(9))\n")
    return lines


def empty_cache(project: Path) -> None:
    """Gives the commands that follow a new cache beside the project, so that the first has to compile it."""
    os.environ["DARGON_HOME"] = tempfile.mkdtemp(dir=project.parent)


def output(command: list[str | Path]) -> bytes:
    done = subprocess.run(command, capture_output=True)
    if done.returncode != 0:
        sys.exit(f"error: {command[0]} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout
