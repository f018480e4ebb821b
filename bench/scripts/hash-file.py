"""Prints a file's SHA-256: `hash-file.py FILE`."""

import hashlib
import sys
from pathlib import Path

with Path(sys.argv[1]).open("rb") as file:
    print(hashlib.file_digest(file, "sha256").hexdigest())
