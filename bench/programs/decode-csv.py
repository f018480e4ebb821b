import csv
import gc
import sys

from orders import Order, report

gc.disable()
rows = csv.reader(sys.stdin)
next(rows)
report(
    [
        Order(int(number), customer, product, int(units), float(price), paid == "true", note or None)
        for number, customer, product, units, price, paid, note in rows
    ]
)
