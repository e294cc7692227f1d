"""Installs a wheel in a root that has only Python, and there copies, solves and plots the wire.

usage: clean_root.py WHEEL PICTURE.png

The root is made of this Python's own files, and has no shell, no compiler and no MPI.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PYTHON = Path(sys.executable).resolve()
GLIBC = ("dl.so.2", "mvec.so.1", "pthread.so.0", "resolv.so.2", "rt.so.1", "util.so.1")

PLOT = """
import matplotlib.pyplot as plt
import numpy as np
import riesz

problem = riesz.Problem("wire.json")
problem.set("degree", {degree})
problem.set("output", None)
problem.solve()
x, z = np.meshgrid(np.linspace(0.3, 1.7, 141), np.linspace(-0.7, 0.7, 141))
B = problem.evaluate("curl(u)", np.stack([x, 0 * x, z], axis=-1))
plt.colorbar(plt.contourf(x, z, np.linalg.norm(B, axis=-1), 24), label="|B|")
plt.streamplot(x, z, B[..., 0], B[..., 2], color="white", linewidth=0.6)
plt.gca().set(xlabel="x", ylabel="z", aspect=1, title="The field round the wire")
plt.savefig("wire.png")
"""

# The mounts last only as long as the command, in a namespace of its own.
ENTER = """
mount --rbind /dev "$0/dev" && mount --rbind /proc "$0/proc" && mount --rbind /sys "$0/sys" &&
exec env -i PATH=/venv/bin HOME=/work "$(command -v unshare)" --root "$0" --wd /work "$@"
"""


class CleanRoot:
    def __init__(self, folder):
        self.folder, self.work = folder, folder / "work"
        library = Path(sysconfig.get_path("stdlib"))
        binaries = [PYTHON, *library.glob("lib-dynload/*.so")]
        # numpy's own wheel counts on the C++ library.
        binaries += Path("/usr/lib", sysconfig.get_config_var("MULTIARCH")).glob("libstdc++.so.6")
        loaded = subprocess.check_output(["ldd", *binaries], text=True)
        names = {Path(path) for path in re.findall(r"(/\S+) \(0x", loaded)}
        libc = next(path for path in names if path.name == "libc.so.6")
        rest_of_glibc = [libc.with_name(f"lib{name}") for name in GLIBC]
        for path in {*binaries, *names, *rest_of_glibc}:
            self.copy(path)
        unneeded = shutil.ignore_patterns("config-*", "sitecustomize.py", "test", "lib-dynload")
        for tree in (library, Path("/usr/share/python-wheels")):
            shutil.copytree(tree, self.inside(tree), ignore=unneeded, dirs_exist_ok=True)
        for name in ("dev", "proc", "sys", "tmp", "work"):
            (folder / name).mkdir()
        self.run(PYTHON, "-m", "venv", "/venv")

    def inside(self, path):
        return self.folder / path.relative_to("/")

    def copy(self, path):
        self.inside(path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, self.inside(path))

    def run(self, *command):
        as_root = ["--map-root-user"] if os.geteuid() else []
        words = ["unshare", "--mount", *as_root, "sh", "-c", ENTER, self.folder, *command]
        done = subprocess.run(words, capture_output=True, text=True, timeout=900)
        assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
        return done.stdout

    def install(self, *requirements):
        """The root has no settings for a network, so the wheels are fetched from outside it."""
        pip = next(Path("/usr/share/python-wheels").glob("pip-*.whl")) / "pip"
        fetch = [PYTHON, pip, "download", "--quiet", "--dest", self.folder / "wheels"]
        subprocess.run([*fetch, *requirements], check=True)
        names = ["riesz" if isinstance(name, Path) else name for name in requirements]
        return self.run("pip", "install", "--no-compile", "--no-index", "-f", "/wheels", *names)

    def plot_the_wire(self, degree):
        self.run("python", "-c", PLOT.format(degree=degree))
        return self.work / "wire.png"


def main(wheel, picture):
    with tempfile.TemporaryDirectory() as folder:
        root = CleanRoot(Path(folder))
        print("$ pip install", wheel.name, "matplotlib")
        print(root.install(wheel, "matplotlib").splitlines()[-1])
        for command in ("example wire", "solve wire.json", "solve wire.json --ranks 2"):
            print("$ riesz", command)
            print(root.run("riesz", *command.split()), end="")
        print("the field is plotted in", shutil.copy(root.plot_the_wire(degree=5), picture))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
