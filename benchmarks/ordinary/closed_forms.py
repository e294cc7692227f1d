"""Mathematics that several families share. None of it uses riesz."""

import cmath
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from .meshes import Point


@dataclass(frozen=True)
class Layered:
    """The solution of (a u')' = b u, for a and b that are constant in each layer.

    The value u and the flux a u' are continuous, and are given at x = 0. A family puts its load
    at the far end, so that the solution grows along x and no digits cancel.
    """

    layers: Sequence[float]
    a: Sequence[complex]
    b: Sequence[complex]
    first_value: complex
    first_flux: complex

    @property
    def waves(self) -> list[float]:
        return [abs(cmath.sqrt(b / a)) for a, b in zip(self.a, self.b, strict=True)]

    def state(self, x: float) -> tuple[complex, complex]:
        value, flux = self.first_value, self.first_flux
        for thickness, a, b in zip(self.layers, self.a, self.b, strict=True):
            step, rate = min(max(x, 0), thickness), cmath.sqrt(b / a)
            even = cmath.cosh(rate * step)
            odd = cmath.sinh(rate * step) / rate if rate else step
            value, flux = even * value + odd * flux / a, even * flux + odd * b * value
            x -= thickness
        return value, flux

    def value(self, point: Point) -> complex:
        return self.state(point.x)[0]

    def flux(self, point: Point) -> complex:
        return self.state(point.x)[1]

    def driven(self, value_weight: complex, flux_weight: complex, load: complex) -> "Layered":
        """The multiple that has value_weight u + flux_weight a u' = load at the far end."""
        value, flux = self.state(sum(self.layers))
        factor = load / (value_weight * value + flux_weight * flux)
        return replace(
            self, first_value=factor * self.first_value, first_flux=factor * self.first_flux
        )

    def sampled(self, layer: int) -> list[tuple[complex, complex]]:
        start = sum(self.layers[:layer])
        return [self.state(start + self.layers[layer] * i / 16) for i in range(17)]

    def value_tolerances(self, relative: float) -> list[float]:
        """Relative to the largest value in each layer, but not to less than 1e-4 of all."""
        sizes = [max(abs(u) for u, _ in self.sampled(i)) for i in range(len(self.layers))]
        return [relative * max(size, 1e-4 * max(sizes)) for size in sizes]

    def flux_tolerances(self, relative: float) -> list[float]:
        """Relative to the largest flux, plus what the derivative of a rounded value is off by."""
        largest = max(abs(q) for i in range(len(self.layers)) for _, q in self.sampled(i))
        roundings = self.value_tolerances(1e-11)
        return [
            relative * largest + rounding * abs(a) / thickness
            for rounding, a, thickness in zip(roundings, self.a, self.layers, strict=True)
        ]


def root(increasing: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if increasing(middle) > 0 else (middle, high)
    return (low + high) / 2


def integrate(
    slope: Callable[[Sequence[float]], Sequence[float]], start: Sequence[float], span: float
) -> Sequence[float]:
    """Solves y' = slope(y) by 100 steps of the classical Runge-Kutta method."""

    def moved(state: Sequence[float], rates: Sequence[float], by: float) -> list[float]:
        return [y + by * rate for y, rate in zip(state, rates, strict=True)]

    state, step = start, span / 100
    for _ in range(100):
        k1 = slope(state)
        k2 = slope(moved(state, k1, step / 2))
        k3 = slope(moved(state, k2, step / 2))
        k4 = slope(moved(state, k3, step))
        for rates, weight in (k1, 1 / 6), (k2, 1 / 3), (k3, 1 / 3), (k4, 1 / 6):
            state = moved(state, rates, weight * step)
    return state
