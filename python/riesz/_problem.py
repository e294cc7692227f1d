"""A form, its mesh and its last solution."""

import ctypes
import json
import operator
import os
import sys
import warnings
import weakref
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library
from ._calls import c_text, call, deferring, lock, wants_to_stop
from ._elements import Cells, from_arrays
from ._errors import BadInput, Error, FormWarning
from ._grid import Grid, joined, small_cells
from ._library import library
from ._meshio import from_meshio
from ._ranks import Ranks
from ._values import to_json

Form = str | os.PathLike[str] | Mapping[str, Any]


class Communicator(Protocol):
    """One of mpi4py's."""

    def py2f(self) -> int: ...


def initialize(*options: str) -> None:
    """Starts MPI and PETSc with PETSc's options. It is optional, and comes before any problem."""
    words = [c_text(word) for word in ("python", *options)]
    call(library.riesz_initialize, len(words), (ctypes.c_char_p * len(words))(*words))


def _destroy(handle: ctypes.c_void_p) -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    if not (mpi and mpi.Is_finalized()):
        with lock:
            library.riesz_destroy(handle)


def _with_warnings(report: dict[str, Any], stacklevel: int) -> dict[str, Any]:
    for message in report["warnings"]:
        warnings.warn(message, FormWarning, stacklevel=stacklevel)
    return report


def _empty_values(shape: _library.Shape, *leading: int) -> NDArray[Any]:
    axes = (*leading, *(shape.rows, shape.columns)[: shape.rank])
    return np.empty(axes, dtype=np.complex128 if shape.is_complex else np.float64)


def _as_points(points: ArrayLike, dim: int) -> NDArray[np.float64]:
    given = np.asarray(points, dtype=np.float64)
    if given.shape == (0,):
        return given.reshape(0, dim)
    if given.shape[-1:] not in ((dim,), (3,)):
        raise ValueError(f"the points have shape {given.shape}, and not (n, {dim})")
    return given[..., :dim]


def _as_numbers(values: NDArray[Any]) -> tuple[NDArray[np.float64], int]:
    numbers = values.reshape(-1).view(np.float64)
    return numbers, numbers.size


class Problem:
    """A problem keeps its meshes, kernels and set-up, and reuses what each change allows.

    `form` is the path of a form file, or a dictionary, whose paths start at the working directory.
    All ranks of `comm`, by default all that there are, make the same calls. `kernels` is as for the
    program's --kernels. `progress`, such as print, is called on rank 0 with a line at each stage.
    With `ranks`, the script stays one process, and riesz starts so many ranks for this problem.
    """

    def __new__(cls, *_arguments: Any, ranks: int = 1, **_options: Any) -> "Problem":
        return super().__new__(_LaunchedProblem if cls is Problem and ranks != 1 else cls)

    def __init__(
        self,
        form: Form,
        comm: Communicator | None = None,
        *,
        kernels: str | os.PathLike[str] = "auto",
        progress: Callable[[str], object] | None = None,
        ranks: int = 1,
    ) -> None:
        if ranks != 1:
            raise BadInput("a subclass of Problem cannot start ranks of its own")
        self._pointer = ctypes.c_void_p()
        handle = None if comm is None else ctypes.c_int(comm.py2f())
        call(library.riesz_create_by_handle, handle, self._pointer)
        self._finalizer = weakref.finalize(self, _destroy, self._pointer)
        # A rank that leaves alone, with an exception, must not wait for the others.
        self._finalizer.atexit = False
        library.riesz_set_interrupt(self._handle, wants_to_stop, None)
        if progress:
            self._progress = _library.ProgressCallback(
                deferring(lambda _context, line: progress(line.decode(errors="replace")))
            )
            library.riesz_set_progress(self._handle, self._progress, None)
        call(library.riesz_set_kernels, self._handle, c_text(os.fsencode(kernels)))
        self.load(form)

    @property
    def _handle(self) -> ctypes.c_void_p:
        if not self._finalizer.alive:
            raise BadInput("the problem is closed")
        return self._pointer

    def close(self) -> None:
        """Frees the problem's memory now. A `with` statement does so too."""
        self._finalizer()

    def __enter__(self) -> "Problem":
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a riesz.Problem cannot be copied or pickled; make another from its form")

    def load(self, form: Form) -> None:
        """Takes another form, and keeps a mesh that was given to set_mesh()."""
        if isinstance(form, Mapping):
            call(library.riesz_load_string, self._handle, to_json(form, "form"))
        else:
            call(library.riesz_load_file, self._handle, c_text(os.fsencode(form)))

    def set(self, path: str, value: object) -> None:
        """Changes the form at a path such as "coefficients.beta". None removes the key."""
        call(library.riesz_set, self._handle, c_text(path), to_json(value, f"cannot set {path}"))

    def set_mesh(
        self,
        mesh: Any,
        cells: Cells | None = None,
        *,
        volumes: Mapping[Any, ArrayLike] | None = None,
        surfaces: Mapping[Any, Cells] | None = None,
    ) -> None:
        """Takes a meshio.Mesh, or points and cells, in place of the form's file or box.

        `cells` has a row of nodes for each cell, or is a dictionary of such arrays by meshio's
        types. By name or tag, `volumes` has the numbers of cells or a mask, and `surfaces` has rows
        of nodes.
        """
        if cells is not None:
            elements = from_arrays(mesh, cells, volumes or {}, surfaces or {})
        elif hasattr(mesh, "cell_sets") and not volumes and not surfaces:
            elements = from_meshio(mesh)
        else:
            raise BadInput("set_mesh() takes a meshio.Mesh alone, or points and cells")
        call(library.riesz_set_elements, self._handle, elements.for_library())

    def check(self) -> dict[str, Any]:
        """Checks the form and the mesh without solving, and returns the report."""
        return self._work(library.riesz_check)

    def solve(self) -> dict[str, Any]:
        """Returns the report. If the solve ends early, `report` has what was done until then."""
        return self._work(library.riesz_solve)

    def _work(self, function: Callable[..., int]) -> dict[str, Any]:
        try:
            call(function, self._handle)
        except Error as error:
            error.report = self.report if self._finalizer.alive else {}
            raise
        return _with_warnings(self.report, stacklevel=4)

    @property
    def report(self) -> dict[str, Any]:
        """Of the last check or solve."""
        with lock:
            return dict(json.loads(library.riesz_report(self._handle)))

    @property
    def summary(self) -> str:
        """The same, for a person."""
        with lock:
            return str(library.riesz_summary(self._handle).decode(errors="replace"))

    def _describe(self, expression: str) -> _library.Shape:
        shape = _library.Shape()
        call(library.riesz_describe, self._handle, c_text(expression), shape)
        return shape

    def evaluate(self, expression: str, points: ArrayLike, *, mode: int = 0) -> NDArray[Any]:
        """An expression in the last solution, such as "curl(u)", with NaN outside the mesh.

        The last axis of `points` has the coordinates, and gives way to the axes of the value. Each
        rank may have points of its own. `mode` picks one of an eigenproblem's, from 0.
        """
        shape = self._describe(expression)
        try:
            given = _as_points(points, shape.dim)
        except (TypeError, ValueError) as error:  # the other ranks must hear of it too
            call(library.riesz_refuse, self._handle, c_text(str(error)))
            raise
        x = np.ascontiguousarray(given).reshape(-1, shape.dim)
        values = _empty_values(shape, *given.shape[:-1])
        query = (self._handle, c_text(expression), operator.index(mode))
        call(library.riesz_evaluate_points, *query, x, len(x), *_as_numbers(values))
        return values

    def _own_fields(self) -> dict[str, str]:
        names: list[str] = []
        with lock:
            while name := library.riesz_field_name(self._handle, len(names)):
                names.append(name.decode())
        return {name: name for name in names}

    def sample(
        self,
        fields: Mapping[str, str] | None = None,
        *,
        divisions: int | None = None,
        mode: int = 0,
    ) -> Grid:
        """Named expressions, by default the fields themselves, all over this rank's cells.

        Each cell is cut into `divisions` parts along each axis, by default as many as the degree.
        """
        layout = self._describe("0")
        parts = layout.order if divisions is None else operator.index(divisions)
        if not 1 <= parts <= 63:
            raise BadInput("divisions must be from 1 to 63")
        tags = np.zeros(layout.own_cells, dtype=np.intc)

        def values_of(expression: str) -> NDArray[Any]:
            values = _empty_values(
                self._describe(expression), len(tags) * (parts + 1) ** layout.dim
            )
            query = (self._handle, c_text(expression), operator.index(mode))
            call(library.riesz_sample_cells, *query, parts, *_as_numbers(values), tags)
            return values

        points = values_of("[x, y, z]")
        expressions = self._own_fields() if fields is None else fields
        return Grid(
            points=points,
            cells=small_cells(layout.dim, parts, len(tags)),
            regions=np.repeat(tags, parts**layout.dim),
            fields={name: values_of(expression) for name, expression in expressions.items()},
        )

    def to_pyvista(
        self,
        fields: Mapping[str, str] | None = None,
        *,
        divisions: int | None = None,
        mode: int = 0,
    ) -> Any:
        """sample(), as a grid that PyVista plots."""
        return self.sample(fields, divisions=divisions, mode=mode).to_pyvista()


class _LaunchedProblem(Problem):
    """A problem that lives on ranks of its own. Each call goes to all of them."""

    def __init__(
        self,
        form: Form,
        comm: Communicator | None = None,
        *,
        kernels: str | os.PathLike[str] = "auto",
        progress: Callable[[str], object] | None = None,
        ranks: int,
    ) -> None:
        if comm is not None or operator.index(ranks) < 1:
            raise BadInput("ranks must be 1 or more, and cannot go with a communicator")
        self._ranks = Ranks(ranks, progress)
        self._finalizer = weakref.finalize(self, self._ranks.close)
        self._ranks.call("create", form, kernels=kernels)

    def load(self, form: Form) -> None:
        self._ranks.call("load", form)

    def set(self, path: str, value: object) -> None:
        self._ranks.call("set", path, value)

    def set_mesh(self, *arguments: Any, **groups: Any) -> None:
        self._ranks.call("set_mesh", *arguments, **groups)

    def check(self) -> dict[str, Any]:
        return _with_warnings(self._ranks.call("check")[0], stacklevel=3)

    def solve(self) -> dict[str, Any]:
        return _with_warnings(self._ranks.call("solve")[0], stacklevel=3)

    @property
    def report(self) -> dict[str, Any]:
        return dict(self._ranks.call("report")[0])

    @property
    def summary(self) -> str:
        return str(self._ranks.call("summary")[0])

    def evaluate(self, expression: str, points: ArrayLike, *, mode: int = 0) -> NDArray[Any]:
        return np.asarray(self._ranks.call("evaluate", expression, points, mode=mode)[0])

    def sample(self, *arguments: Any, **options: Any) -> Grid:
        return joined(self._ranks.call("sample", *arguments, **options))
