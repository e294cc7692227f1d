"""riesz as others get it: from its package, and from git without a JIT."""

import json
import re
import shutil
import subprocess

import pytest
from running import BUILD, IS_SANITIZED, ROOT, assert_fails, riesz, solve, succeed

pytestmark = pytest.mark.skipif(IS_SANITIZED, reason="outside programs do not link the sanitizers")

UNOPTIMISED = [
    "-DCMAKE_BUILD_TYPE=Debug",
    "-DCMAKE_C_FLAGS_DEBUG=-O0",
    "-DRIESZ_UNOPTIMISED_SIMD=ON",
]
WIRE_ENERGY = pytest.approx(0.0106005, abs=1e-7)


def build_example(folder, *options):
    source = shutil.copytree(ROOT / "examples/ahead_of_time", folder / "source")
    succeed(["cmake", "-S", source, "-B", folder / "build", "-G", "Ninja", *options])
    succeed(["cmake", "--build", folder / "build"])
    return folder / "build"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    succeed(["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder], cwd=folder)
    (package,) = folder.glob("*.deb")
    depends = succeed(["dpkg-deb", "--field", package, "Depends"])
    for name in ("libpetsc-real", "libmumps", "libjansson", "libcholmod", "openmpi-bin"):
        assert name in depends
    succeed(["dpkg-deb", "--extract", package, folder / "root"])
    return folder / "root/usr"


def test_the_package_solves_the_wire_by_itself(prefix, tmp_path):
    assert str(ROOT) not in succeed(["ldd", prefix / "bin/riesz"])
    succeed([prefix / "bin/riesz", "example", "wire"], cwd=tmp_path)
    report = solve("wire.json", program=prefix / "bin/riesz", cwd=tmp_path)
    assert report["functionals"]["energy"] == WIRE_ENERGY
    assert (prefix / "share/riesz/form.schema.json").exists() and list(
        prefix.glob("share/man/man1/riesz.1*")
    )


def test_the_library_exports_only_its_own_names(prefix):
    symbols = succeed(["nm", "-D", "--defined-only", next(prefix.rglob("libriesz.so"))])
    names = [line.split()[-1] for line in symbols.splitlines()]
    assert "riesz_solve" in names and all(name.startswith("riesz_") for name in names)


def run_with_pkg_config(prefix, compiler, source, tmp_path):
    folder = next(prefix.rglob("riesz.pc")).parent
    flags = succeed(
        ["pkg-config", "--cflags", "--libs", "riesz"], env={"PKG_CONFIG_PATH": folder}
    ).split()
    succeed([compiler, source, *flags, "-o", tmp_path / "program"])
    return succeed([tmp_path / "program"], env={"LD_LIBRARY_PATH": folder.parent})


def test_pkg_config_builds_a_program(prefix, tmp_path):
    assert "u = 1.00000" in run_with_pkg_config(prefix, "cc", ROOT / "examples/minimal.c", tmp_path)


CPP_PROGRAM = """
#include <mpi.h>
#include <riesz.h>
#include <iostream>
int main() {
  riesz_problem *problem = nullptr;
  if (riesz_create(MPI_COMM_WORLD, &problem) == RIESZ_OK) std::cout << riesz_version();
  riesz_destroy(problem);
}
"""

CPP_PROJECT = """
cmake_minimum_required(VERSION 3.24)
project(user CXX)
find_package(riesz REQUIRED)
add_executable(user user.cpp)
target_link_libraries(user PRIVATE riesz::riesz)
"""


def test_a_cpp_program_links_in_both_ways(prefix, tmp_path):
    (tmp_path / "user.cpp").write_text(CPP_PROGRAM)
    (tmp_path / "CMakeLists.txt").write_text(CPP_PROJECT)
    succeed(["cmake", "-B", "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}"], cwd=tmp_path)
    succeed(["cmake", "--build", "build"], cwd=tmp_path)
    assert succeed([tmp_path / "build/user"]).startswith("0.")
    assert run_with_pkg_config(prefix, "c++", tmp_path / "user.cpp", tmp_path).startswith("0.")


def test_the_package_has_the_manual_and_all_that_it_links_to(prefix):
    manual = prefix / "share/doc/riesz"
    pages = list(manual.rglob("*.md"))
    assert manual / "docs/method.md" in pages and (manual / "examples/minimal.c").exists()
    for page in pages:
        for target in re.findall(r"\]\((?!https?:)([^)#\s]+)[^)\s]*\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_cmake_package_links_kernels_in(prefix, tmp_path):
    form = shutil.copytree(prefix / "share/riesz/forms", tmp_path / "forms") / "riesz-h1.json"
    build = build_example(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", f"-DFORM={form}")
    assert json.loads(succeed([build / "solve_form", form, 2]))["kernels"]["backend"] == "aot"


def test_a_build_from_git_needs_no_jit(tmp_path):
    """The repository is a snapshot of the working tree, and is gone before anything runs."""
    repository = tmp_path / "repository"
    for name in succeed(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init", "-b", "main"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
        succeed(["git", *command], cwd=repository)
    build = build_example(tmp_path, f"-DRIESZ_URL=file://{repository}", *UNOPTIMISED)
    forms = shutil.copytree(repository / "forms", tmp_path / "forms")
    shutil.rmtree(repository)
    shutil.rmtree(build / "_deps/riesz-src")

    with subprocess.Popen(
        [build / "solve_form", "wire.json", "2"], cwd=forms, stdout=subprocess.PIPE
    ) as process:
        modes = set()
        while process.poll() is None:
            with open(f"/proc/{process.pid}/maps") as maps:
                modes |= {line.split()[1][:3] for line in maps}
        report = json.load(process.stdout)
    assert "r-x" in modes and "rwx" not in modes
    assert report["kernels"]["backend"] == "aot"
    expected = solve("wire.json", cwd=forms, changes={"degree": 2})["functionals"]
    assert report["functionals"] == pytest.approx(expected, rel=1e-7)

    binaries = build / "_deps/riesz-build"
    assert "tcc_compile_string" not in succeed(["nm", binaries / "libriesz.so"])
    assert_fails(
        riesz("solve", forms / "heat.json", program=binaries / "riesz"), 2, "without a JIT"
    )
