"""The operator's rate on one core with both JIT back ends, and the cost of complex forms."""

import argparse

from harness import SPACES, Report, publish, riesz, table

COMPLEX = {
    "beta = i": {"coefficients.beta": "1j"},
    "beta = 1 + 2i": {"coefficients.beta": "1 + 2j"},
    "alpha complex too": {"coefficients.beta": "1 + 2j", "coefficients.alpha": "2 + 0.5j"},
}


def rate(space: str, kernels: str) -> str:
    report = riesz(space, {}, "bench", kernels)
    return f"{report['dofs'] / report['seconds']['apply'] / 1e6:.0f}"


def complex_cost(space: str, changes: Report) -> str:
    """The least of seven times for the complex operator, over the least for the real one."""
    brief = {"solver.max_iterations": 1}
    times = [
        [riesz(space, {**brief, **more}, "bench")["seconds"]["apply"] for more in (changes, {})]
        for _ in range(7)
    ]
    complex_time, real_time = map(min, zip(*times, strict=True))
    return f"{complex_time / real_time:.2f}"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = ([space, rate(space, "native"), rate(space, "tcc")] for space in SPACES)
    publish(
        "performance.md",
        "operator",
        table(["million DOFs a second, p = 7", "native", "libtcc"], rows),
    )
    costs = ([space, *(complex_cost(space, case) for case in COMPLEX.values())] for space in SPACES)
    publish("performance.md", "complex", table(["complex time over real", *COMPLEX], costs))


if __name__ == "__main__":
    main()
