"""The random choices of one draw."""

import math
import random
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


class Dice(random.Random):
    def log(self, least: float, most: float) -> float:
        """A number whose logarithm is uniform, so that each decade is as likely as the next."""
        return math.exp(self.uniform(math.log(least), math.log(most)))

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def sign(self) -> int:
        return self.choice([-1, 1])

    def shuffled(self, items: Iterable[Item]) -> list[Item]:
        result = list(items)
        self.shuffle(result)
        return result

    def split(self, length: float, count: int, ratio: float = 30) -> list[float]:
        """Thicknesses that add up to the length, and differ by up to the ratio."""
        shares = [self.log(1, ratio) for _ in range(count)]
        return [length * share / sum(shares) for share in shares]
