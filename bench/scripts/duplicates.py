"""Lists the files that have the same content, the largest first. The twin of examples/duplicates.dg."""

import argparse
import hashlib
import os
import sys
import tomllib
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--settings", type=Path, help="a TOML file with `min-size` and `ignore`")
parser.add_argument("-j", "--jobs", type=int, default=os.cpu_count(), help="how many files to read at once")
parser.add_argument("folder", type=Path, help="where to look")
options = parser.parse_args()
settings = tomllib.loads(options.settings.read_text(encoding="utf-8")) if options.settings else {}

by_size = defaultdict(list)
for file in sorted(options.folder.rglob("*"), key=str):
    if file.is_symlink() or not file.is_file() or file.name.endswith(tuple(settings.get("ignore", []))):
        continue
    if (size := file.stat().st_size) >= settings.get("min-size", 1):
        by_size[size].append((size, file))
suspects = [suspect for same in by_size.values() if len(same) > 1 for suspect in same]


def digest_of(suspect: tuple[int, Path]) -> bytes:
    with suspect[1].open("rb") as content:
        return hashlib.file_digest(content, "sha256").digest()


groups = defaultdict(list)
with ThreadPoolExecutor(options.jobs) as pool:
    for done, ((size, file), digest) in enumerate(zip(suspects, pool.map(digest_of, suspects), strict=True)):
        groups[size, digest].append(str(file))
        if sys.stderr.isatty():
            print(f"Hashing {done + 1}/{len(suspects)}", end="\r", file=sys.stderr)

wasted = 0
for (size, digest), files in sorted(groups.items(), reverse=True):
    if len(files) > 1:
        wasted += size * (len(files) - 1)
        print(f"{digest[:4].hex()}, {size} bytes: {', '.join(files)}")
print(f"{wasted} bytes could be freed")
