"""A form, with the values that its report must hold."""

import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .meshes import Mesh, Point

Json = dict[str, Any]
Value = complex | Sequence[complex]

OFFSET_ERROR = 1e-7  # Of a constant such as 300 K in a linear solve: ten times the default rtol.
ROUNDING = 1e-12  # Of such a constant in a residual, which is solved in increments.


def unknown(space: str, test: str, **keys: object) -> Json:
    return {"space": space, "test": test, **keys}


def held(field: str, on: str | Sequence[str], value: object = None, **keys: object) -> Json:
    """A Dirichlet condition."""
    surfaces = [on] if isinstance(on, str) and on != "boundary" else on
    return {"field": field, "on": surfaces, "value": value, **keys}


def rollers(mesh: Mesh, field: str, axes: str) -> list[Json]:
    """Holds a vector's normal component on the sides across these axes."""
    return [held(field, mesh.sides(a), component="xyz".index(a)) for a in axes if mesh.sides(a)]


def stepping_error(phase: float, steps: int) -> float:
    """Of exp(z t) with |z t| = phase: four times the leading term of the method of order 3."""
    return 0.1 * steps * (phase / steps) ** 4


def numbers(value: Any) -> list[complex]:
    """The entries of a number or a vector, from a report or from a closed form."""
    if isinstance(value, dict):
        return [a + 1j * b for a, b in zip(numbers(value["re"]), numbers(value["im"]), strict=True)]
    if isinstance(value, Sequence):
        return [entry for item in value for entry in numbers(item)]
    return [math.nan if value is None else value]


def show(values: Sequence[complex]) -> str:
    return ", ".join(f"{value:.10g}" for value in values)


class Check(NamedTuple):
    label: str
    path: Sequence[str | int]  # In the report.
    expected: Sequence[complex]
    tolerance: float

    def found(self, report: Json) -> list[complex]:
        value: Any = report
        for key in self.path:
            value = value[key]
        return numbers(value)

    def misfit(self, report: Json) -> float:
        """The error in units of the tolerance."""
        found = self.found(report)
        if len(found) != len(self.expected):
            return math.inf
        error = math.hypot(*(abs(a - b) for a, b in zip(found, self.expected, strict=True)))
        return math.inf if math.isnan(error) else error / self.tolerance

    def __str__(self) -> str:
        place = ".".join(map(str, self.path))
        return f"{place} ({self.label}) must be {show(self.expected)} within {self.tolerance:.2g}"


class Problem:
    def __init__(self, mesh: Mesh, **keys: Any) -> None:
        self.mesh = mesh
        self.form: Json = {"mesh": mesh.source, "degree": mesh.degree, **keys}
        self.files = dict(mesh.files)
        self.checks: list[Check] = []
        self.ranks = 1
        # If there is no closed form, the direct strategy's probes are expected of the multigrid.
        self.compares_strategies = False

    def add_result(self, kind: str, result: object) -> list[str | int]:
        """Adds a probe or a functional unless the form has it, and gives its path in a row."""
        results = self.form.setdefault(kind, {})
        name = next((n for n in results if results[n] == result), f"{kind[0]}{len(results)}")
        results[name] = result
        return [kind, name]

    def expect_at(
        self, point: Point, expression: str, value: Value, tolerance: float, row: int | None = None
    ) -> None:
        """A vector may have three entries in the plane too."""
        path = self.add_result("probes", {"at": point[: self.mesh.dim], "value": expression})
        rows: list[str | int] = [] if row is None else ["rows", row]
        self.checks.append(
            Check(expression, rows + path, numbers(value)[: self.mesh.dim], tolerance)
        )

    def expect_field(
        self,
        expression: str,
        exact: Callable[[Point], Value],
        tolerance: float | Sequence[float | None],
        row: int | None = None,
    ) -> None:
        """At the mesh's samples. A list has each layer's tolerance, or None to leave it out."""
        for point in self.mesh.samples:
            allowed = tolerance[point.layer] if isinstance(tolerance, Sequence) else tolerance
            if allowed is not None:
                self.expect_at(point, expression, exact(point), allowed, row)

    def expect_integral(self, integral: str, value: complex, tolerance: float) -> None:
        path = self.add_result("functionals", integral)
        self.checks.append(Check(integral, path, [value], tolerance))

    def expect_eigenvalues(
        self, values: Sequence[complex], tolerance: float, row: int | None = None
    ) -> None:
        rows: list[str | int] = [] if row is None else ["rows", row]
        self.checks.append(Check("in order", [*rows, "eigenvalues"], values, tolerance))

    def add_given_form(self, name: str, **keys: Any) -> None:
        """Makes the field of another form on the same mesh known by that name."""
        form = {"mesh": self.mesh.source, "degree": self.mesh.degree, **keys}
        self.files[f"{name}.json"] = json.dumps(form)
        self.form.setdefault("given", {})[name] = {"form": f"{name}.json"}

    def save(self, folder: Path, remarks: Sequence[str] = ()) -> Path:
        """Writes the form, with the remarks and the checks as comments, and the files it reads."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files.items():
            (folder / name).write_text(text)
        lines = "\n".join([*remarks, *map(str, self.checks)]).splitlines()
        keys = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in self.form.items()]
        path = folder / "form.json"
        path.write_text("".join(f"// {s}\n" for s in lines) + "{\n" + ",\n".join(keys) + "\n}\n")
        return path
