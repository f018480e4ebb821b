"""The twin of examples/release.dg."""

import argparse
import os
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

parser = argparse.ArgumentParser(description="Packs a folder of notes, with an index of their words.")
parser.add_argument("folder", help="The folder of notes.")
parser.add_argument("-o", "--output", default="notes.tar.gz", help="The archive to write.")
parser.add_argument("--timeout", type=float, default=60, help="The seconds that each step may take.")
parser.add_argument("--dry-run", action="store_true", help="Print the index, and write no archive.")
parser.add_argument("check", nargs="*", help="A command that must succeed in the finished folder.")
options = parser.parse_intermixed_args()

COUNT_WORDS = [
    "find . -type f -exec cat {} +",
    "tr -cs A-Za-z '\\n' | sort | uniq -c",
    "sort -k1,1nr -k2 | head -n 3 | awk '{ print $2, $1 }'",
]

with tempfile.TemporaryDirectory() as stage:
    notes = [path for path in Path(options.folder).rglob("*") if path.is_file()]
    if not notes:
        parser.error(f"{options.folder} has no notes")
    shutil.copytree(options.folder, stage, dirs_exist_ok=True)

    command, env = ["sh", "-c", " | ".join(COUNT_WORDS)], {**os.environ, "LC_ALL": "C"}
    index = subprocess.check_output(command, cwd=stage, env=env, timeout=options.timeout, text=True)
    Path(stage, "INDEX").write_text(index)

    if options.check:
        print(subprocess.check_output(options.check, cwd=stage, timeout=options.timeout, text=True), end="")
    if options.dry_run:
        print(index, end="")
    else:
        with tarfile.open(options.output, "w:gz") as archive:
            archive.add(stage, arcname="notes")
        print(f"Packed {len(notes)} notes into {options.output}")
