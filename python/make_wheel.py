"""Makes a wheel that carries its libraries, from a finished build on Debian.

usage: make_wheel.py BUILD_FOLDER OUTPUT_FOLDER

auditwheel does not serve here. It leaves libX11, which PETSc links, to a system that may not have
it, and it cannot know of the libraries that Open MPI and riesz open at run time.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# What every system that can run numpy's wheel has, and what a process must hold only once.
OF_THE_SYSTEM = re.compile(r"(ld-linux.*|lib(c|m|mvec|dl|rt|pthread|resolv|gcc_s|stdc\+\+))\.so.*")

# Open MPI's plug-ins for networks, batch systems and OpenSHMEM. The wheel's ranks share a machine.
FOR_CLUSTERS = re.compile(
    r"ucx|ofi|openib|psm|slurm|flux|jsm|gridengine|netlink|plm_rsh|btl_(tcp|sm)|pml_cm|romio"
    r"|mca_(atomic|memheap|scoll|spml|sshmem)_"
)

OPEN_MPI_SETTINGS = """\
# The ranks share one machine, so the launcher listens on no other interface.
oob_tcp_if_include = lo
# Containers often forbid one process to read another's memory.
btl_vader_single_copy_mechanism = none
"""


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True)


def libraries_of(binary: Path) -> dict[str, Path]:
    """All that it loads and the wheel must carry, by the names that are asked for."""
    found = re.findall(r"^\s*(\S+) => (/\S.*) \(0x", output_of("ldd", binary), re.MULTILINE)
    return {name: Path(path) for name, path in found if not OF_THE_SYSTEM.fullmatch(name)}


def open_mpi_folder(name: str) -> Path:
    return Path(output_of("ompi_info", "--path", name, "--parsable").strip().split(":")[-1])


def files_to_carry(build: Path, package: Path) -> dict[Path, Path]:
    """The binaries that are run or opened by name: where each goes, and where it comes from."""
    binaries = {
        package / "libriesz.so": build / "libriesz.so",
        package / "riesz": build / "riesz",
        package / "openmpi/riesz-mpirun": open_mpi_folder("bindir") / "orterun",
    }
    for plugin in open_mpi_folder("pkglibdir").glob("mca_*.so"):
        if not FOR_CLUSTERS.search(plugin.name):
            binaries[package / "openmpi/plugins" / plugin.name] = plugin
    pmix = libraries_of(open_mpi_folder("pkglibdir") / "mca_pmix_ext3x.so")["libpmix.so.2"]
    for plugin in pmix.resolve().parent.glob("pmix/*.so"):
        if not FOR_CLUSTERS.search(plugin.name):
            binaries[package / "openmpi/pmix" / plugin.name] = plugin
    cache = (build / "CMakeCache.txt").read_text()
    for netcdf in re.findall(r"^RIESZ_NETCDF_LIBRARY:\w+=(/.*)", cache, re.MULTILINE):
        soname = output_of("patchelf", "--print-soname", netcdf).strip()
        binaries[package / "libraries" / soname] = Path(netcdf)
    return binaries


def carry_binaries(build: Path, package: Path) -> set[Path]:
    """Each library gets a name of its own, so that no other module in a process takes it for the
    system's. Returns the files that were copied."""
    binaries = files_to_carry(build, package)
    libraries = {name: path for b in binaries.values() for name, path in libraries_of(b).items()}
    own_name = output_of("patchelf", "--print-soname", build / "libriesz.so").strip()
    del libraries[own_name]
    new_names = {name: f"riesz-{name}" for name in libraries} | {own_name: "libriesz.so"}
    binaries |= {package / "libraries" / new_names[name]: path for name, path in libraries.items()}
    for target, source in binaries.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)
        folders = [os.path.relpath(f, target.parent) for f in (package / "libraries", package)]
        changes = ["--force-rpath", "--set-rpath", ":".join(f"$ORIGIN/{f}" for f in folders)]
        if target.parent.name == "libraries" or target.name == "libriesz.so":
            changes += ["--set-soname", target.name]
        for name in output_of("patchelf", "--print-needed", source).split():
            changes += ["--replace-needed", name, new_names[name]] if name in new_names else []
        output_of("patchelf", *changes, target)
    return {source.resolve() for source in binaries.values()}


def carry_data(package: Path) -> None:
    outputs = shutil.ignore_patterns("*.vtu", "*.pvtu", "*.pvd", "*.part")
    shutil.copytree(ROOT / "forms", package / "forms", ignore=outputs)
    shutil.copy(ROOT / "docs/form.schema.json", package)
    (package / "openmpi/help").mkdir()
    for text in open_mpi_folder("pkgdatadir").glob("help-*.txt"):
        shutil.copy(text, package / "openmpi/help")
    (package / "openmpi/openmpi-mca-params.conf").write_text(OPEN_MPI_SETTINGS)


def debian_packages_of(files: set[Path]) -> set[str]:
    spellings = {file: (str(file), str(file).removeprefix("/usr")) for file in files}
    query = ["dpkg-query", "--search", *(path for both in spellings.values() for path in both)]
    listing = subprocess.run(query, capture_output=True, text=True).stdout
    owners = {path: name for name, path in re.findall(r"^([^\s:]+)\S*: (/.*)", listing, re.M)}
    for file, both in spellings.items():
        if owners.keys().isdisjoint(both):
            sys.exit(f"make_wheel.py: {file} is of no Debian package, so its licence is unknown")
    return set(owners.values())


def carry_licences(files: set[Path], folder: Path) -> None:
    """Each Debian package's terms, the full texts that they cite, and where its source is."""
    packages = [*sorted(debian_packages_of(files)), "libtcc-dev"]  # which is linked in
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")
    for name in packages:
        shutil.copy(f"/usr/share/doc/{name}/copyright", folder / f"{name}.copyright")
    line = "${Package}: apt-get source ${source:Package}=${source:Version}\n"
    (folder / "SOURCES").write_text(output_of("dpkg-query", "--show", "-f", line, *packages))


def make_wheel(build: Path, output: Path, scratch: Path) -> Path:
    tool = (sys.executable, "-m")
    options = (
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--config-settings=wheel.cmake=false",
    )
    output_of(*tool, "pip", "wheel", *options, "--wheel-dir", scratch, ROOT)
    output_of(*tool, "wheel", "unpack", "--dest", scratch / "tree", next(scratch.glob("*.whl")))
    (tree,) = (scratch / "tree").iterdir()
    (metadata,) = tree.glob("*.dist-info")
    files = carry_binaries(build, tree / "riesz")
    carry_data(tree / "riesz")
    carry_licences({f for f in files if build not in f.parents}, metadata / "licenses")
    glibc = platform.libc_ver()[1].replace(".", "_")
    tag = f"py3-none-manylinux_{glibc}_{platform.machine()}"
    lines = ["Wheel-Version: 1.0", "Generator: riesz", "Root-Is-Purelib: false", f"Tag: {tag}"]
    (metadata / "WHEEL").write_text("\n".join(lines) + "\n")
    output.mkdir(parents=True, exist_ok=True)
    output_of(*tool, "wheel", "pack", "--dest-dir", output, tree)
    return output / f"{tree.name}-{tag}.whl"


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"  # for patchelf
    build_folder, output_folder = (Path(argument).resolve() for argument in sys.argv[1:])
    with tempfile.TemporaryDirectory() as scratch_folder:
        print(make_wheel(build_folder, output_folder, Path(scratch_folder)))
