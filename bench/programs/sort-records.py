import gc
import sys
from dataclasses import dataclass
from operator import attrgetter


@dataclass(slots=True)
class Player:
    id: int
    name: str
    score: int


def checksum(players: list[Player]) -> int:
    total = 0
    for player in players:
        total = (total * 31 + player.id) % 1_000_000_007
    return total


def main() -> None:
    players, seed = [], 42
    for number in range(1, int(sys.argv[1]) + 1):
        seed = seed * 48271 % 2147483647
        players.append(Player(number, f"player {seed * 7 % 2147483647}", seed))
    players.sort(key=attrgetter("score"))
    print(checksum(players))
    players.sort(key=attrgetter("name"))
    print(checksum(players))


gc.disable()
main()
