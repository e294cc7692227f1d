"""The wheel of `./dev wheel`, in a root that has only Python."""

import json
from pathlib import Path

import pytest
from clean_root import CleanRoot
from running import BUILD, IS_SANITIZED, ROOT, SMALL, solve, succeed
from test_command import two_wedges

TOOLS = ROOT / "build-wheel/tools/bin"

pytestmark = [
    pytest.mark.skipif(IS_SANITIZED, reason="Python cannot load a sanitized library"),
    pytest.mark.skipif(not TOOLS.exists(), reason="./dev test --all installs the wheel's tools"),
]

EXODUS_SQUARE = """netcdf square {
dimensions:
  num_dim = 2; num_nodes = 4; num_elem = 1; num_el_blk = 1; num_el_in_blk1 = 1; num_nod_per_el1 = 4;
variables:
  double coordx(num_nodes), coordy(num_nodes);
  int eb_prop1(num_el_blk), connect1(num_el_in_blk1, num_nod_per_el1);
  connect1:elem_type = "QUAD4";
data:
  coordx = 0, 1, 1, 0; coordy = 0, 0, 1, 1; eb_prop1 = 1; connect1 = 1, 2, 3, 4;
}"""


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    maker = [TOOLS / "python", ROOT / "python/make_wheel.py"]
    wheel = Path(succeed([*maker, BUILD, tmp_path_factory.mktemp("wheel")]).strip())
    root = CleanRoot(tmp_path_factory.mktemp("root"))
    root.install(wheel, "matplotlib", "meshio")
    root.run("riesz", "example", "wire")
    return root


def solve_in(root, *words):
    return json.loads(root.run("riesz", "solve", "--json", *words))


@pytest.mark.parametrize("ranks", ["1", "2"])
def test_the_wire_is_as_the_build_solves_it(ranks, root):
    changes = ["--set", "degree=2", "--set", "output.state=wire.h5"]
    report = solve_in(root, "wire.json", *changes, "--ranks", ranks)
    expected = solve(root.work / "wire.json", "--set", "degree=2")["functionals"]
    assert report["ranks"] == int(ranks) and report["state"] == "wire.h5"
    assert report["functionals"] == pytest.approx(expected, rel=1e-7)


def test_a_script_starts_ranks_of_its_own(root):
    script = f"import riesz; print(riesz.Problem({SMALL}, ranks=2).solve()['ranks'])"
    assert root.run("python", "-c", script) == "2\n"


def test_a_script_plots_it(root):
    assert root.plot_the_wire(degree=2).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["part.mesh", "part.e"])
def test_meshio_s_formats_and_exodus_are_read(name, root):
    if name == "part.e":
        (root.work / "part.cdl").write_text(EXODUS_SQUARE)
        succeed(["ncgen", "-o", name, "part.cdl"], cwd=root.work)
    else:
        two_wedges("medit:ref").write(root.work / name)
    (root.work / "part.json").write_text(json.dumps({**SMALL, "mesh": {"file": name}}))
    assert solve_in(root, "part.json")["functionals"]["total"] == pytest.approx(4 / 3)


def test_each_library_has_its_licence(root):
    (folder,) = root.folder.glob("venv/lib/*/site-packages/riesz-*.dist-info/licenses")
    packages = [line.split(":")[0] for line in (folder / "SOURCES").read_text().splitlines()]
    assert {"libopenmpi3", "libcholmod3", "libtcc-dev"} <= set(packages)
    assert all((folder / f"{name}.copyright").stat().st_size for name in packages)
