"""What decode-json.py and decode-csv.py share."""

from dataclasses import dataclass


@dataclass(slots=True)
class Order:
    id: int
    customer: str
    product: str
    units: int
    price: float
    paid: bool
    note: str | None


def report(orders: list[Order]) -> None:
    owed = sum(order.units * order.price for order in orders if not order.paid)
    print(f"{len(orders)} orders, {sum(order.note is not None for order in orders)} notes, {owed:.2f} owed")
