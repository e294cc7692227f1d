"""Random well-posed systems with no closed form, on which the two strategies must agree."""

import itertools

from ..dice import Dice
from ..meshes import Mesh, block
from ..problem import Problem, held, unknown
from ..resolution import Needs

DERIVATIVES = {"H1": "grad", "Hcurl": "curl", "Hdiv": "div"}


def smooth_load(dice: Dice, mesh: Mesh, is_vector: bool) -> str:
    entries = [
        f"cos({dice.uniform(0, 3)}*x + {dice.uniform(0, 3)}*y + {dice.uniform(0, 3)}*z)"
        for _ in range(3)
    ]
    return mesh.vector(*entries) if is_vector else entries[0]


def compared(problem: Problem) -> Problem:
    for name, point in itertools.product(problem.form["fields"], problem.mesh.samples):
        problem.add_result("probes", {"at": point[: problem.mesh.dim], "value": name})
    problem.compares_strategies = True
    return problem


def coercive(dice: Dice) -> Problem:
    """Fields in any spaces and units, with couplings too weak to spoil their own positive terms.

    Each coupling is at most 0.4 of the geometric mean of two masses, and a field has at most two.
    So the real part of the form is positive, whatever the couplings' signs and phases.
    """
    spaces = [dice.choice(list(DERIVATIVES)) for _ in range(dice.randint(1, 3))]
    layers, is_complex = dice.split(1, dice.randint(1, 3), 5), dice.chance(0.4)
    mesh = block(dice, layers, Needs("Hcurl", scalars=len(spaces) * (1 + is_complex), solves=4))
    coefficients, terms, loads = {}, [], []
    for i, space in enumerate(spaces):
        coefficients[f"a{i}"] = mesh.by_layer([dice.log(1e-2, 1e2) for _ in layers])
        coefficients[f"b{i}"] = mesh.by_layer([dice.log(1e-2, 1e2) for _ in layers])
        coefficients[f"unit{i}"] = dice.log(1e-9, 1e9)
        coefficients[f"weight{i}"] = dice.sign() * dice.log(1e-9, 1e9)
        d, phase = DERIVATIVES[space], f"(1 + {dice.uniform(-3, 3)}*1j)" if is_complex else "1"
        own = f"a{i}*inner({d}(u{i}), {d}(v{i})) + {phase}*b{i}*inner(u{i}, v{i})"
        terms.append(f"weight{i}*unit{i}*({own})")
        loads.append(f"weight{i}*inner({smooth_load(dice, mesh, space != 'H1')}, v{i})")
    for i, j in itertools.permutations(range(len(spaces)), 2):
        test, trial = (
            name if spaces[k] == "H1" else f"{name}[{dice.randrange(mesh.dim)}]"
            for name, k in ((f"v{i}", i), (f"u{j}", j))
        )
        size = f"{dice.uniform(-0.4, 0.4)}*sqrt(b{i}*b{j})"
        terms.append(f"weight{i}*unit{j}*{size}*inner({trial}, {test})")
    problem = Problem(
        mesh,
        fields={f"u{i}": unknown(space, f"v{i}") for i, space in enumerate(spaces)},
        coefficients=coefficients,
        bilinear=f"({' + '.join(dice.shuffled(terms))})*dx",
        linear=f"({' + '.join(loads)})*dx",
        dirichlet=[
            held(f"u{i}", dice.sample(mesh.sides("xyz"), dice.randint(1, 2)))
            for i in range(len(spaces))
            if dice.chance(0.6)
        ],
    )
    return compared(problem)


def saddle_point(dice: Dice) -> Problem:
    """A Hodge Laplacian with random weights. With natural conditions a box has no harmonic form."""
    layers = dice.split(1, dice.randint(1, 3), 5)
    mesh = block(dice, layers, Needs("Hdiv", scalars=2, solves=4))
    pairs = [("H1", "Hcurl"), ("Hdiv", "L2")] + [("Hcurl", "Hdiv")] * (mesh.dim == 3)
    lower, upper = dice.choice(pairs)
    d, next_d = DERIVATIVES[lower], DERIVATIVES.get(upper)
    second = f"inner({d}(s), v)" + (f" + b*inner({next_d}(u), {next_d}(v))" if next_d else "")
    problem = Problem(
        mesh,
        fields={"s": unknown(lower, "r"), "u": unknown(upper, "v")},
        coefficients={
            "a": mesh.by_layer([dice.log(0.1, 10) for _ in layers]),
            "b": mesh.by_layer([dice.log(0.1, 10) for _ in layers]),
            "weight": dice.sign() * dice.log(1e-9, 1e9),
        },
        bilinear=f"(weight*(a*inner(s, r) - inner(u, {d}(r))) + {second})*dx",
        linear=f"inner({smooth_load(dice, mesh, upper != 'L2')}, v)*dx",
    )
    return compared(problem)


FAMILIES = [coercive, saddle_point]
