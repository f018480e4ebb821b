"""What the cases in cases.toml work on, with `n` parts each. data.dg makes the same."""

# ruff: noqa: F401
import base64
import bisect
import collections
import csv
import functools
import gzip
import hashlib
import heapq
import hmac
import html
import io
import itertools
import json
import math
import os
import random
import re
import shutil
import statistics
import struct
import subprocess
import sys
import tempfile
import time
import unicodedata
import urllib.parse
import zipfile
import zlib
import zoneinfo
from calendar import isleap, monthrange
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

n: int = globals()["n"]
ascending = list(range(1, n + 1))
ints = [k * 7919 % 10_007 for k in ascending]
reals = [k / 8 for k in ints]
octets = bytes(k % 100 for k in ints)
words = [f"word{k}" for k in ints]
pairs = list(zip(words, ints, strict=True))
rows = [ints[start : start + 5] for start in range(0, n, 5)]
items = [{"id": k, "name": f"word{k}", "price": k / 8} for k in ints]
table = dict(pairs)
same_ints, same_reals, same_octets = [k + 0 for k in ints], [k + 0 for k in reals], bytearray(octets)
same_words, same_items, same_table = words[:], [dict(item) for item in items], dict(pairs)
by_octets = {octets: 1}
prose, accented, page = " ".join(words), " é ".join(words), "\n".join(words)
letters, encoded = list(prose), accented.encode()
large, small = set(ascending), {3, -1}
deque = collections.deque(ints)


def write_csv(records: list[dict[str, object]]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, list(records[0]))
    writer.writeheader()
    writer.writerows(records)
    return out.getvalue()


def write_safely(name: str, content: bytes) -> None:
    with Path("new").open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    Path("new").replace(name)


document, sheet, line = json.dumps(items, separators=(",", ":")), write_csv(items), ",".join(words)
tree = json.loads(document)
digits, absent = re.compile("[0-9]+"), re.compile(r"x\d")
parts = re.compile("(?P<stem>[a-z]+)(?P<number>[0-9]+)")
place = "/usr/share/doc/notes.txt"
day, moment = date(2025, 1, 31), datetime(2025, 1, 31, 18, 30, tzinfo=UTC)
scratch, queue, members, heap, entries = ints[:], deque.copy(), set(large), sorted(ints), dict(table)
sink = Path("sink.txt").open("w")  # noqa: SIM115
