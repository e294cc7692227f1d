"""Small problems with closed forms or published values, on coarse meshes, for bench_accuracy.py.

The eigenvalues of the L-shape, the slit square, the chequerboard and the Fichera corner are those
of Monique Dauge's benchmarks for Maxwell's equations. Those of the L-shaped membrane, the hexagon
and the isospectral drum are classical, and every other value is computed here.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import cosh, log, pi, sin, sqrt, tanh
from typing import Any

Form = dict[str, Any]
Point = tuple[float, float]


@dataclass
class Case:
    name: str
    form: Form
    values: dict[str, complex | list[complex]]  # by the result's name, or "eigenvalues"
    geo: str = ""  # for Gmsh, if the form has no box
    only_rtol: float = 0  # for a problem that takes too long to be solved at each tolerance
    given: dict[str, Form] = field(default_factory=dict)  # by file name


def odd_sum(term: Callable[[int], complex], count: int) -> complex:
    return sum(term(n) for n in range(2 * count - 1, 0, -2))


def elliptic_k(k: float) -> float:
    a, b = 1.0, sqrt(1 - k * k)
    for _ in range(10):
        a, b = (a + b) / 2, sqrt(a * b)
    return pi / (2 * a)


def polygon(points: Sequence[Point], size: float, **sides: Sequence[int]) -> str:
    """Gmsh's default triangles. Side i runs from point i, and both count from 1."""
    n = len(points)
    lines = [f"Point({i}) = {{{x!r}, {y!r}, 0, {size}}};" for i, (x, y) in enumerate(points, 1)]
    lines += [f"Line({i}) = {{{i}, {i % n + 1}}};" for i in range(1, n + 1)]
    lines += [f"Curve Loop(1) = {{1:{n}}};", "Plane Surface(1) = {1};"]
    lines += ['Physical Surface("body") = {1};']
    lines += [f'Physical Curve("{k}") = {{{", ".join(map(str, v))}}};' for k, v in sides.items()]
    return "\n".join(lines) + "\n"


def with_sheet(geo: str, start: Point, end: Point, size: float, first_point: int = 0) -> str:
    """Embeds the curve "sheet", from the polygon's point `first_point` if that is given."""
    ends = [
        f"Point({101 + i}) = {{{x}, {y}, 0, {size}}};"
        for i, (x, y) in enumerate([start, end])
        if i or not first_point
    ]
    curve = f"Line(101) = {{{first_point or 101}, 102}}; Curve{{101}} In Surface{{1}};"
    return geo + "\n".join([*ends, curve, 'Physical Curve("sheet") = {101};\n'])


def box(*cells: int, **more: Any) -> Form:
    return {"mesh": {"box": {"cells": list(cells), **more}}}


L_POINTS = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
L_SHAPE = polygon(L_POINTS, 1, corner=[1, 6], outside=[2, 3, 4, 5])
L_BEND = polygon([(0, 0), (5, 0), (5, 1), (1, 1), (1, 5), (0, 5)], 1, a=[2], b=[5])
BEND_SQUARES = 9 - 2 * log(2) / pi
QUADRANTS = """SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {-1, 0, 0, 1, 1};
Rectangle(3) = {-1, -1, 0, 1, 1}; Rectangle(4) = {0, -1, 0, 1, 1};
BooleanFragments{ Surface{1:4}; Delete; }{}
Physical Surface("black") = {1, 3}; Physical Surface("white") = {2, 4};
Physical Curve("a") = Curve In BoundingBox{-1.1, -2, -1, -0.9, 2, 1};
Physical Curve("b") = Curve In BoundingBox{0.9, -2, -1, 1.1, 2, 1};
Mesh.MeshSizeMin = 1; Mesh.MeshSizeMax = 1;
"""


def solid(body: str) -> str:
    return f"""SetFactory("OpenCASCADE");
{body}
Physical Volume("body") = Volume{{:}};
Mesh.MeshSizeMin = 1; Mesh.MeshSizeMax = 1;
"""


def cube_less(corner: str) -> str:
    return (
        f"Box(2) = {{{corner}}}; BooleanDifference{{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}}"
    )


FICHERA = solid("Box(1) = {-1, -1, -1, 2, 2, 2};" + cube_less("0, 0, 0, 1, 1, 1"))
THICK_L = solid("Box(1) = {-1, -1, 0, 2, 2, 1};" + cube_less("0, 0, 0, 1, 1, 1"))

SCALAR = {"fields": {"u": {"space": "H1", "test": "v"}}}
EDGES = {"fields": {"u": {"space": "Hcurl", "test": "v"}}}
STIFFNESS = "inner(grad(u), grad(v))"
LAPLACE = SCALAR | {"bilinear": f"{STIFFNESS}*dx", "linear": 0}
WALLS = {"dirichlet": [{"on": "boundary"}]}
HEATED = LAPLACE | WALLS | {"linear": "v*dx"}
TOTAL = {"functionals": {"total": "u*dx"}}
ENERGY = {"functionals": {"G": "inner(grad(u), grad(u))*dx"}}
ELECTRODES = {"dirichlet": [{"on": ["a"]}, {"on": ["b"], "value": 1}]}
MIXED = {
    "fields": {"q": {"space": "Hdiv", "test": "w"}, "p": {"space": "L2", "test": "r"}},
    "bilinear": "(inner(q, w) - p*div(w) - div(q)*r)*dx",
}
ELASTIC = {
    "fields": {"u": {"space": "H1", "test": "v", "components": 2}},
    "bilinear": "(2*inner(sym(grad(u)), sym(grad(v))) + 1.5*div(u)*div(v))*dx",
}
RING = {"lower": [1, 0], "upper": [2, 1], "map": ["x*cos(pi*y/2)", "x*sin(pi*y/2)"], "degree": 12}


def square_total() -> float:
    """The integral of u on the unit square, where -div grad u = 1 and u = 0 on the sides."""
    return 1 / 12 - 16 / pi**5 * odd_sum(lambda n: tanh(n * pi / 2) / n**5, 2000).real


def square_middle() -> float:
    """That u at the square's middle."""
    return (
        1 / 8 - 4 / pi**3 * odd_sum(lambda n: (-1) ** (n // 2) / n**3 / cosh(n * pi / 2), 30).real
    )


def probe(at: Sequence[float], value: str = "u") -> Form:
    return {"probes": {"at": {"at": list(at), "value": value}}}


def membrane(count: int) -> Form:
    return (
        SCALAR
        | WALLS
        | {"bilinear": f"{STIFFNESS}*dx", "eigenproblem": {"mass": "u*v*dx", "count": count}}
    )


def cavity(count: int, permittivity: object = 1) -> Form:
    return (
        EDGES
        | WALLS
        | {
            "coefficients": {"eps": permittivity},
            "bilinear": "inner(curl(u), curl(v))*dx",
            "eigenproblem": {"mass": "eps*inner(u, v)*dx", "count": count},
        }
    )


def heated_bar(k: complex, terms: int) -> complex:
    """As square_total, where -div grad u + k^2 u = 1."""

    def mode(n: int) -> complex:
        m = cmath.sqrt(k * k + (n * pi) ** 2)
        return 8 / (n * pi * m) ** 2 * (1 - 2 * cmath.tanh(m / 2) / m)

    return odd_sum(mode, terms)


def smooth() -> Iterator[Case]:
    yield Case("square, total", box(2, 2) | HEATED | TOTAL, {"total": square_total()})
    yield Case("square, one cell", box(1, 1) | HEATED | TOTAL, {"total": square_total()})
    yield Case("square, middle", box(3, 3) | HEATED | probe([0.5, 0.5]), {"at": square_middle()})
    total = odd_sum(lambda n: 8 / (n * pi) ** 2 * heated_bar(n * pi, 2000), 300)
    yield Case("cube, total", box(2, 2, 2) | HEATED | TOTAL, {"total": total})
    arch = {"dirichlet": [{"on": "boundary"}, {"on": ["ymax"], "value": "sin(pi*x)"}]}
    flux = {"functionals": {"flux": "-dot(grad(u), n)*ds(ymin)"}}
    yield Case(
        "flux through a side", box(2, 2) | LAPLACE | arch | flux, {"flux": 2 / math.sinh(pi)}
    )
    ends = {"dirichlet": [{"on": ["xmin"]}, {"on": ["xmax"], "value": 1}]}
    yield Case("ring", box(1, 2, **RING) | LAPLACE | ends | ENERGY, {"G": pi / 2 / log(2)})
    peak = {
        "coefficients": {"g": "exp(-200*((x - 0.4)^2 + (y - 0.55)^2))"},
        "linear": "-div(grad(g))*v*dx",
    }
    yield Case("narrow source", box(4, 4) | HEATED | peak | ENERGY, {"G": pi})
    darcy = {"linear": "-r*dx", "functionals": {"total": "p*dx"}}
    yield Case("Darcy flow", box(2, 2) | MIXED | darcy, {"total": square_total()})
    pressed = {
        "linear": "-dot(n, v)*ds(xmin)",
        "dirichlet": [{"on": ["ymin"], "component": 1}, {"on": ["ymax"], "component": 0}],
    }
    hoop = probe([1, 0], "2*grad(u)[1, 1] + 1.5*div(u)")
    yield Case("pipe's hoop stress", box(1, 2, **RING) | ELASTIC | pressed | hoop, {"at": 5 / 3})
    duct = SCALAR | {
        "bilinear": f"({STIFFNESS} - 400*inner(u, v))*dx + 20j*inner(u, v)*ds(xmin, xmax)",
        "linear": "inner(40j, v)*ds(xmin)",
        "functionals": {"S21": "u*ds(xmax)"},
    }
    yield Case("duct", box(3, 1) | duct, {"S21": cmath.exp(-20j)})
    plate = HEATED | {"given": {"m": {"form": "moment.json", "field": "u"}}, "linear": "m*v*dx"}
    sag = odd_sum(
        lambda m: odd_sum(
            lambda n: (-1) ** (m // 2 + n // 2) / (m * n * (m * m + n * n) ** 2), 200
        ),
        200,
    )
    yield Case(
        "plate, as a chain",
        box(2, 2) | plate | probe([0.5, 0.5]),
        {"at": 16 / pi**6 * sag},
        given={"moment.json": HEATED | {"degree": 2}},
    )


def nonlinear() -> Iterator[Case]:
    kirchhoff = SCALAR | WALLS | {"residual": f"((1 + u)*{STIFFNESS} - 50*v)*dx"}
    yield Case(
        "rising conductivity",
        box(2, 2) | kirchhoff | probe([0.5, 0.5]),
        {"at": sqrt(1 + 100 * square_middle()) - 1},
    )
    theta = 3
    bratu = SCALAR | {
        "coefficients": {"c": theta**2 / 2 / cosh(theta / 4) ** 2},
        "residual": f"({STIFFNESS} - c*exp(u)*v)*dx",
        "dirichlet": [{"on": ["xmin", "xmax"]}],
    }
    yield Case(
        "Bratu's slab", box(3, 1) | bratu | probe([0.5, 0.5]), {"at": 2 * log(cosh(theta / 4))}
    )
    decay = 20 - sqrt(400 + 4 * pi**2)
    wake = {
        "fields": {
            "u": {"space": "H1", "test": "v", "components": 2},
            "p": {"space": "L2", "test": "q", "degree_offset": -1},
        },
        "coefficients": {"a": decay},
        "residual": f"({STIFFNESS}/40 + dot(grad(u)*u, v) - p*div(v) - q*div(u))*dx",
        "dirichlet": [
            {
                "field": "u",
                "on": "boundary",
                "value": "[1 - exp(a*x)*cos(2*pi*y), a/(2*pi)*exp(a*x)*sin(2*pi*y)]",
            }
        ],
    }
    speed = 1 - math.exp(0.3 * decay) * math.cos(0.4 * pi)
    yield Case("Kovasznay's wake", box(2, 2) | wake | probe([0.3, 0.2], "u[0]"), {"at": speed})


def singular() -> Iterator[Case]:
    yield Case("bent track", LAPLACE | ELECTRODES | ENERGY, {"G": 1 / BEND_SQUARES}, L_BEND)
    seepage = {
        "linear": "-dot(w, n)*ds(a)",
        "dirichlet": [{"field": "q", "on": ["wall"]}],
        "functionals": {"G": "dot(q, n)*ds(b)"},
    }
    walled = L_BEND + 'Physical Curve("wall") = {1, 3, 4, 6};\n'
    yield Case("bent aquifer", MIXED | seepage, {"G": 1 / BEND_SQUARES}, walled)
    contact = polygon([(0, 0), (4, 0), (4, 1), (0, 1), (0, 0.3)], 0.7, a=[5], b=[2])
    squares = 4 - 2 / pi * log(sin(0.15 * pi))
    yield Case("small contact", LAPLACE | ELECTRODES | ENERGY, {"G": 1 / squares}, contact)
    frame = polygon([(1, 0), (2, 0), (2, 2), (0, 2), (0, 1), (1, 1)], 1, a=[2, 3], b=[5, 6])
    yield Case(
        "square coaxial line", LAPLACE | ELECTRODES | ENERGY, {"G": 10.23409256936805 / 4}, frame
    )
    planes = polygon([(-4, -0.5), (4, -0.5), (4, 0.5), (-4, 0.5)], 1, a=[1, 3])
    strip = LAPLACE | ENERGY | {"dirichlet": [{"on": ["a"]}, {"on": ["sheet"], "value": 1}]}
    capacitance = 4 * elliptic_k(tanh(pi / 4)) / elliptic_k(1 / cosh(pi / 4))
    yield Case(
        "strip line", strip, {"G": capacitance}, with_sheet(planes, (-0.25, 0), (0.25, 0), 0.5)
    )
    for contrast in 3, 10:
        board = (
            ELECTRODES
            | SCALAR
            | {
                "coefficients": {"k": {"black": contrast, "white": 1}},
                "bilinear": f"k*{STIFFNESS}*dx",
                "linear": 0,
                "functionals": {"G": "k*inner(grad(u), grad(u))*dx"},
            }
        )
        yield Case(f"chequerboard, 1 to {contrast}", board, {"G": sqrt(contrast)}, QUADRANTS)
    wedge = "(x^2 + y^2)^(1/3)*cos(2/3*atan2(-x - y, y - x))"
    data = {"dirichlet": [{"on": ["outside"], "value": wedge}, {"on": ["corner"]}]}
    near = 0.05 ** (1 / 3) * math.cos(2 / 3 * math.atan2(-0.1, 0.3))
    yield Case("value near a corner", LAPLACE | data | probe([-0.1, 0.2]), {"at": near}, L_SHAPE)
    half = polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, 0)], 1, ligament=[1], outside=[2, 3, 4])
    crack = ELASTIC | {
        "coefficients": {"a": "atan2(y, x)"},
        "linear": 0,
        "dirichlet": [
            {"on": ["outside"], "value": "(x^2 + y^2)^0.25*(1.8 - cos(a))*[cos(a/2), sin(a/2)]"},
            {"on": ["ligament"], "component": 1},
        ],
    }
    yield Case("crack's opening", crack | probe([-0.5, 0], "u[1]"), {"at": 2.8 * sqrt(0.5)}, half)
    lid = {"dirichlet": [{"on": "boundary"}, {"on": ["ymax"], "value": 1}]}
    below = odd_sum(
        lambda n: 4 / (n * pi) * sin(0.3 * n * pi) * math.sinh(0.6 * n * pi) / math.sinh(n * pi), 60
    )
    yield Case("one hot side", box(2, 2) | LAPLACE | lid | probe([0.3, 0.6]), {"at": below})


def skins() -> Iterator[Case]:
    ends = {"dirichlet": [{"on": ["xmin"], "value": 1}]}
    decay = SCALAR | ends | TOTAL | {"bilinear": f"({STIFFNESS} + 1000^2*u*v)*dx", "linear": 0}
    yield Case("skin of 1/500 of a cell", box(2, 2) | decay, {"total": 1e-3})
    bar = HEATED | TOTAL | {"bilinear": f"({STIFFNESS} + 2e4j*inner(u, v))*dx"}
    yield Case(
        "skin of a square bar", box(2, 2) | bar, {"total": heated_bar(cmath.sqrt(2e4j), 100000)}
    )
    slab = EDGES | {
        "bilinear": "(inner(curl(u), curl(v)) + 2e6j*inner(u, v))*dx",
        "linear": "inner([0, 1, 0], v)*ds(xmin)",
        "dirichlet": [{"on": ["xmax", "ymin", "ymax"]}],
        "functionals": {"loss": "2e6*real(inner(u, u))*dx"},
    }
    yield Case("eddy currents in 3D", box(2, 1, 1) | slab, {"loss": 5e-4})
    outflow = (
        SCALAR
        | ENERGY
        | {
            "bilinear": f"({STIFFNESS} + 300*u.dx(0)*v)*dx",
            "linear": 0,
            "dirichlet": [{"on": ["xmin"]}, {"on": ["xmax"], "value": 1}],
        }
    )
    yield Case("outflow layer", box(3, 2) | outflow, {"G": 150})
    layer = SCALAR | {
        "residual": f"({STIFFNESS} + 200^2*sinh(u)*v)*dx",
        "dirichlet": [{"on": ["xmin"], "value": 2}],
        "functionals": {"charge": "200*sinh(u)*dx"},
    }
    yield Case("double layer", box(2, 1) | layer, {"charge": 2 * math.sinh(1)})


def modes() -> Iterator[Case]:
    def case(
        name: str, form: Form, values: list[complex], geo: str = "", only_rtol: float = 0
    ) -> Case:
        return Case(name, form, {"eigenvalues": values}, geo, only_rtol)

    yield case("square membrane", box(2, 2) | membrane(4), [n * pi**2 for n in (2, 5, 5, 8)])
    yield case("L-shaped membrane", membrane(2), [9.6397238440219, 15.1972519264543], L_SHAPE)
    hexagon = [(math.cos(i * pi / 3), sin(i * pi / 3)) for i in range(6)]
    yield case("hexagon", membrane(1), [7.155339133926], polygon(hexagon, 1))
    drum = [(-1, -1), (1, -1), (1, -3), (3, -1), (3, 1), (-1, 1), (-1, 3), (-3, 1)]
    yield case("isospectral drum", membrane(2), [2.537943999798, 3.655509713520], polygon(drum, 2))
    well = membrane(2) | {"bilinear": f"({STIFFNESS} + (x^2 + 4*y^2)*u*v)*dx"}
    yield case("quantum well", box(4, 4, lower=[-6, -5], upper=[6, 5]) | well, [3, 5])
    yield case("L-shaped cavity", cavity(2), [1.47562182408, 3.53403136678], L_SHAPE)
    square = polygon([(1, 0), (1, 1), (-1, 1), (-1, -1), (1, -1)], 1)
    slit = cavity(1) | {"dirichlet": [{"on": "boundary"}, {"on": ["sheet"]}]}
    yield case("slit cavity", slit, [1.03407400850], with_sheet(square, (1, 0), (0, 0), 1, 1))
    yield case(
        "chequered cavity",
        cavity(2, {"black": 0.5, "white": 1}),
        [3.317548763415, 3.366324157260],
        QUADRANTS,
    )
    yield case("lossy cavity", box(2, 2) | cavity(1, "2 - 0.1j"), [pi**2 / (2 - 0.1j)])
    yield case("cubic cavity", box(2, 2, 2) | cavity(3), [2 * pi**2] * 3)
    yield case("thick L", cavity(2), [9.6397238440219, pi**2 + 1.47562182408], THICK_L, 1e-4)
    yield case("Fichera corner", cavity(1), [3.2198740], FICHERA, 1e-4)


def all_cases() -> list[Case]:
    return [*smooth(), *nonlinear(), *singular(), *skins(), *modes()]
