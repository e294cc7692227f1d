"""The three back ends, the cache of native kernels, and kernels made ahead of time."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from running import IS_SANITIZED, QUICK_CC, ROOT, SMALL, assert_fails, riesz, solve, succeed

HOSTILE = "*/ abort(); /* \\\n#error ??/"
STRICT = ["-O2", "-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]

judges_by_a_compiler = pytest.mark.skipif(IS_SANITIZED, reason="every build writes the same source")


def native(cache, **more):
    environment = {"RIESZ_CACHE_DIR": cache, "CC": QUICK_CC, **more.pop("env", {})}
    report = solve(SMALL, "--kernels", more.pop("kernels", "native"), env=environment, **more)
    assert report["functionals"]["total"] == pytest.approx(
        4 / 3 / more.get("changes", {}).get("coefficients.beta", 1)
    )
    return report["kernels"]["backend"], report["kernels"]["compiled"]


@pytest.fixture(scope="module")
def warm_cache(tmp_path_factory):
    """Filled by racing processes."""
    cache = tmp_path_factory.mktemp("warm") / "cache"
    with ThreadPoolExecutor() as pool:
        assert {backend for backend, _ in pool.map(native, [cache] * 3)} == {"native"}
    return cache


@pytest.fixture
def cache(warm_cache, tmp_path):
    return shutil.copytree(warm_cache, tmp_path / "cache")


def test_the_cache_is_private_and_serves_any_numbers(cache):
    (entry,) = cache.iterdir()
    assert cache.stat().st_mode & 0o077 == 0 and entry.stat().st_mode & 0o077 == 0
    assert native(cache, changes={"coefficients.beta": 2}) == ("native", 0)
    assert native(cache, kernels="auto") == ("native", 0)
    assert native(cache, kernels="auto", changes={"degree": 3}) == ("tcc", 1)
    assert native(cache, kernels="auto", env={"CC": "clang"}) == ("tcc", 1)


def test_a_corrupt_entry_is_built_again(cache):
    (entry,) = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:9000])
    assert native(cache) == ("native", 1)
    assert native(cache) == ("native", 0)


@pytest.mark.parametrize("part", ["folder", "entry"])
def test_what_others_can_write_is_not_loaded(cache, part):
    (cache if part == "folder" else next(cache.iterdir())).chmod(0o777)
    assert native(cache, kernels="auto") == ("tcc", 1)


def test_native_kernels_need_no_cache(tmp_path):
    (tmp_path / "file").touch()
    assert native(tmp_path / "file" / "cache") == ("native", 1)


def test_a_killed_compiler_leaves_nothing_behind(tmp_path):
    compiler = tmp_path / "dying-cc"
    compiler.write_text(
        '#!/bin/sh\nwhile [ "$1" != -o ]; do shift; done\necho half > "$2"\nkill -9 $$\n'
    )
    compiler.chmod(0o700)
    environment = {"RIESZ_CACHE_DIR": tmp_path / "cache", "CC": compiler}
    assert_fails(
        riesz("solve", SMALL, "--kernels", "native", env=environment, ranks=2), 3, "was killed"
    )
    assert list((tmp_path / "cache").iterdir()) == []


def test_with_no_compiler_libtcc_serves(tmp_path):
    assert native(tmp_path, kernels="auto", env={"CC": tmp_path / "absent"}) == ("tcc", 1)
    assert_fails(
        riesz("solve", SMALL, "--kernels", "native", env={"CC": tmp_path / "absent"}),
        3,
        "need a C compiler",
    )


FORM = {
    **SMALL,
    "mesh": {"box": {"cells": [2, 2, 2], "map": "[x + 0.1*y*z, y, z]"}},
    "fields": {"int": {"space": "Hdiv", "test": "rz_top"}},
    "coefficients": {"batch": 2, "double": {"1": "exp(x)"}, HOSTILE: 1},
    "bilinear": "(div(int)*div(rz_top) + double*inner(int, rz_top))*dx"
    " + dot(int, n)*dot(rz_top, n)*ds",
    "linear": "batch*rz_top[0]*dx",
    "functionals": {HOSTILE: "int[0]*dx"},
}


def compile_to(folder, form, *options, **more):
    done = riesz("compile", form, "-o", folder, *options, **more)
    assert done.returncode == 0, done.stderr


def build(folder, compiler="cc", flags=("-O0", "-Dalways_inline=unused", "-march=native")):
    succeed(
        [
            compiler,
            *flags,
            "-shared",
            "-fPIC",
            *sorted(folder.glob("*.c")),
            "-lm",
            "-o",
            folder / "k.so",
        ]
    )
    return folder / "k.so"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ahead") / "kernels"
    compile_to(folder, FORM, "--degrees", "2,3")
    build(folder)
    return folder


@pytest.mark.slow
def test_the_back_ends_agree_and_names_stay_names(folder):
    reports = [solve(FORM, "--kernels", kernels) for kernels in ("tcc", "native", folder / "k.so")]
    assert [report["kernels"]["backend"] for report in reports] == ["tcc", "native", "aot"]
    for report in reports:
        assert report["functionals"] == pytest.approx(
            {HOSTILE: reports[0]["functionals"][HOSTILE]}, rel=1e-13
        )
    other = solve(
        FORM, "--kernels", folder / "k.so", changes={"degree": 3, "coefficients.batch": 5}
    )
    assert other["kernels"]["compiled"] == 0


def test_the_source_is_deterministic(folder, tmp_path):
    compile_to(tmp_path, FORM, "--degrees", "2,3", changes={"coefficients.batch": 7})
    sources = sorted(folder.glob("*.[ch]"))
    assert [path.name for path in sources] == sorted(path.name for path in tmp_path.iterdir())
    for path in sources:
        assert path.read_bytes() == (tmp_path / path.name).read_bytes()
    assert FORM["linear"] in (folder / "riesz_kernels_p2.c").read_text()


@pytest.mark.slow
@judges_by_a_compiler
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_source_compiles_without_warnings(compiler, tmp_path):
    compile_to(tmp_path, FORM, "--degrees", "2,4")
    library = build(tmp_path, compiler, STRICT)
    assert solve(FORM, "--kernels", library)["kernels"]["simd"] == "plain"
    ours, tcc = (solve(FORM, "--kernels", k, changes={"degree": 4}) for k in (library, "tcc"))
    assert ours["functionals"] == pytest.approx(tcc["functionals"], rel=1e-12)


@pytest.mark.slow
@judges_by_a_compiler
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_so_do_kernels_that_recompute_the_jacobian(compiler, tmp_path):
    form = {**FORM, "coefficients": {**FORM["coefficients"], "double": {"1": 3}}, "degree": 2}
    form["fields"] = {"slice": FORM["fields"]["int"]}
    form["bilinear"] = FORM["bilinear"].replace("(int", "(slice")
    form["functionals"] = {"flow": "slice[0]*dx"}
    compile_to(tmp_path, form)
    assert "#if RZ_RECOMPUTE" in (tmp_path / "riesz_kernels_p2.c").read_text()
    library = build(tmp_path, compiler, [*STRICT, "-march=native", "-DRZ_RECOMPUTE=1"])
    ours, tcc = (solve(form, "--kernels", kernels) for kernels in (library, "tcc"))
    assert ours["functionals"] == pytest.approx(tcc["functionals"], rel=1e-12)


def test_kernels_of_the_first_abi_still_run(tmp_path):
    """The archive holds a form, and what `riesz compile` wrote for it at commit 1a3af07."""
    shutil.unpack_archive(ROOT / "tests/data/kernels-abi-1.tar.gz", tmp_path)
    old, new = (
        solve(tmp_path / "form.json", "--kernels", kernels) for kernels in (build(tmp_path), "tcc")
    )
    assert old["kernels"]["backend"] == "aot"
    assert old["iterations"] == new["iterations"]
    assert old["functionals"] == pytest.approx(new["functionals"], rel=1e-12)


def test_kernels_for_something_else_are_refused(folder, tmp_path):
    def use(library, **changes):
        return riesz("solve", {**FORM, **changes}, "--kernels", library)

    assert_fails(use(folder / "k.so", degree=4), 2, "made for degree")
    assert_fails(use(folder / "k.so", linear="batch*rz_top[1]*dx"), 2, "made for another form")
    assert_fails(use(tmp_path / "absent.so"), 2, "absent.so")
    compile_to(tmp_path, FORM)
    prelude = tmp_path / "riesz_kernels.h"
    prelude.write_text(
        prelude.read_text().replace("#define RZ_ABI_VERSION ", "#define RZ_ABI_VERSION 99")
    )
    assert_fails(use(build(tmp_path)), 2, "ABI version")
