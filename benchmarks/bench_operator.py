"""The rate of one operator application on one core, with both JIT back ends."""

import argparse

from harness import SPACES, publish, riesz, table


def rate(space: str, kernels: str) -> str:
    report = riesz(space, {}, "bench", kernels)
    return f"{report['dofs'] / report['seconds']['apply'] / 1e6:.0f}"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = ([space, rate(space, "native"), rate(space, "tcc")] for space in SPACES)
    publish(
        "performance.md",
        "operator",
        table(["million DOFs a second, p = 7", "native", "libtcc"], rows),
    )


if __name__ == "__main__":
    main()
