import sys
from collections import Counter

counts: Counter[str] = Counter()
while lines := sys.stdin.readlines(1 << 16):
    counts.update("".join(lines).split())
commonest = max(counts.values(), default=0)
print(f"{counts.total()} words, {len(counts)} different, the commonest {commonest} times")
