"""Streams a CSV file of orders, and sums what is owed: `stream-csv.py FILE`."""

import csv
import sys
from pathlib import Path


def main(path: str) -> None:
    count, owed = 0, 0.0
    with Path(path).open(newline="", encoding="utf-8") as file:
        rows = csv.reader(file)
        units, price, paid = map(next(rows).index, ["units", "price", "paid"])
        for row in rows:
            count += 1
            if row[paid] != "true":
                owed += int(row[units]) * float(row[price])
    print(f"{count} orders, {owed:.2f} owed")


main(sys.argv[1])
