"""Runs a case, and turns the program's errors and warnings into Python's."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xhdg.case import Case, text_of
from xhdg.program import InputError, RunError, RunWarning, call
from xhdg.result import Result

Source = Case | str | os.PathLike[str]
BAD_INPUT = 2


class Scratch:
    """A temporary directory that is removed when nothing refers to this object any more."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="xhdg-")
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def run(source: Source, constants: Mapping[str, object] | None = None, ranks: int = 1, *,
        sets: Mapping[str, object] | None = None, directory: str | os.PathLike[str] | None = None,
        threads: int | None = None, resume: bool = False) -> Result:
    """Runs a parameter file or a Case, with other values of some of its constants.

    `sets` overrides parameters, as in {"Mesh/Cells": 32}. The files go to `directory`. With none,
    they go to a temporary one, which is removed with the result.
    """
    scratch = Scratch()
    if isinstance(source, Case):
        directory = directory or source.output.directory
        source.write(Path(scratch.path, "case.prm"))
        source = Path(scratch.path, "case.prm")
    # The link keeps braces in the user's path from making a sweep.
    output = Path(scratch.path, "output")
    if directory is not None:
        Path(directory).mkdir(parents=True, exist_ok=True)
        output.symlink_to(Path(directory).absolute())

    arguments = [str(Path(source).absolute()), *(["--resume"] if resume else []),
                 *(["--threads", str(threads)] if threads else [])]
    changes: dict[str, object] = dict(sets or {})
    changes |= {f"Constants/{name}": value for name, value in (constants or {}).items()}
    changes["Output/Directory"] = output
    for name, value in changes.items():
        arguments += ["--set", f"{name}={text_of(value)}"]
    summary = output / "summary.json"
    earlier = summary.exists() and summary.stat().st_mtime_ns
    done = call(arguments, ranks)

    result = None
    if summary.exists() and (done.returncode == 0 or summary.stat().st_mtime_ns != earlier):
        result = Result(output.resolve(), owner=scratch if directory is None else None)
        texts = [text for own in result for text in getattr(own, "warnings", [])]
        for text in dict.fromkeys(texts):
            warnings.warn(text, RunWarning, stacklevel=2)
    if done.returncode == 0 and result is not None:
        return result
    # Open MPI adds a report of its own, after a line of dashes.
    message = done.stderr.partition("-" * 20)[0].strip()
    error = (InputError if done.returncode == BAD_INPUT else RunError)(
        message or f"xhdg_cd has ended with the status {done.returncode}: {done.stderr}")
    error.result = result
    raise error


def objective(source: Source, figure: str, variables: Sequence[str],
              ranks: int = 1) -> Callable[[ArrayLike], tuple[float, NDArray[np.float64]]]:
    """Returns a function of the variables' values, which gives a figure and its gradient.

    `scipy.optimize.minimize(function, start, jac=True)` takes it. A search in the case is left out.
    """
    sets: dict[str, object] = {"Design/Variables": "; ".join(variables), "Output/Fields": False}
    sets |= {f"Design/{name}": "" for name in ("Minimize", "Maximize", "Constraints", "Fit")}

    def function(values: ArrayLike) -> tuple[float, NDArray[np.float64]]:
        constants = dict(zip(variables, map(float, np.ravel(values)), strict=True))
        figures = run(source, constants, ranks, sets=sets).figures
        if figure not in figures:
            raise InputError(f"there is no figure '{figure}', but only {', '.join(figures)}")
        found = figures[figure]
        if found["value"] is None:
            raise RunError(f"the figure '{figure}' has no value for {constants}")
        return found["value"], np.array([found["gradient"][name] for name in found["gradient"]],
                                        dtype=np.float64)
    return function
