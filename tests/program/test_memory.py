"""The estimate of `riesz check`, against the peak of `riesz solve`."""

import json

import pytest
from running import FORMS, IS_SANITIZED, riesz

pytestmark = pytest.mark.skipif(IS_SANITIZED, reason="the sanitizers' own memory is larger")

BEND = ["x + 0.3*x*(1 - x)*(y - 0.3*z)", "y + 0.3*y*(1 - y)*(0.7 - x)", "z + 0.3*z*(1 - z)*(x - y)"]


def on_box(degree, *cells, is_bent=True):
    box = {"cells": cells, "map": BEND[: len(cells)] if is_bent else None}
    return {"degree": degree, "mesh": {"box": box}}


def advection(diffusion):
    bilinear = f"{diffusion}*inner(grad(u), grad(v))*dx + dot([1, 1, 1], grad(u))*v*dx"
    changes = {"bilinear": bilinear, "linear": "v*dx", "solver.max_iterations": 110}
    return {**on_box(7, 6, 6, 6, is_bent=False), **changes}


MODES = {"linear": None, "functionals": None, "solver.max_iterations": 6}

# Each takes well over the libraries' own memory. Most peak within their first iterations.
PROBLEMS = {
    "equal cells": ("riesz-h1", on_box(7, 12, 12, 12, is_bent=False)),
    "high degree": ("riesz-hcurl", on_box(15, 4, 4, 4)),
    "low degree": ("riesz-hcurl", on_box(2, 16, 16, 16)),
    "plate": ("riesz-hcurl", on_box(1, 90, 90, 2)),
    "plane": ("riesz-h1", on_box(5, 120, 120)),
    "amg": ("riesz-hdiv", {**on_box(2, 17, 17, 17), "solver.coarse": "amg"}),
    "exact factors": ("riesz-hcurl", {**on_box(7, 4, 4, 4), "solver.relaxation": "pafw"}),
    "many points": ("riesz-h1", {**on_box(3, 3, 3, 3), "quadrature.points": 44}),
    "curved cells": ("wire", {"degree": 6}),
    "no mass": ("wire", {"degree": 4, "coefficients.beta": 0}),
    "tetrahedra": ("capacitor", {"degree": 4, "mesh.refine": 1}),
    "mixed": ("hodge-2", on_box(7, 5, 5, 5)),
    "weak advection": ("riesz-h1", advection(1)),
    "strong advection": ("riesz-h1", advection(0.001)),
    "beam": ("beam", {"mesh.box.cells": [24, 5, 5], "degree": 4}),
    "eddy currents": ("riesz-hcurl", {**on_box(7, 5, 5, 5), "coefficients.beta": "1j"}),
    "waves": ("riesz-hcurl", {**on_box(6, 4, 4, 4), "coefficients.beta": "-100 + 1j"}),
    "target": (  # The inner solves must converge, for the search space to fill.
        "lossy-cavity",
        {"mesh.box.cells": [4, 3, 5], "solver.max_iterations": 100, "solver.rtol": 1e-2},
    ),
    "modes": (
        "riesz-h1",
        {**on_box(5, 6, 6, 6), **MODES, "eigenproblem": {"mass": "u*v*dx", "count": 16}},
    ),
}


def estimate_over_peak(name, ranks=1):
    form, changes = PROBLEMS[name]
    changes = {"output": None, "solver.max_iterations": 2, **changes}
    reports = []
    for command in ("check", "solve"):
        done = riesz(command, FORMS / f"{form}.json", "--json", changes=changes, ranks=ranks)
        assert done.returncode in (0, 1), done.stderr
        reports.append(json.loads(done.stdout))
    return reports[0]["estimated_memory_bytes"] / reports[1]["peak_memory_bytes"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_estimate_is_near_the_peak(name):
    assert 1 / 1.5 < estimate_over_peak(name) < 1.5


def test_so_it_is_on_two_ranks():
    assert 1 / 1.5 < estimate_over_peak("curved cells", ranks=2) < 1.5
