"""Shapes as level sets, which are negative inside."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

# A number, or an expression such as "gap / 2".
Number = float | str


@dataclass(frozen=True)
class Shape:
    """A level set. `|` is the union, `&` the intersection, `-` the difference and `~` the rest."""

    formula: str
    # The parameters of the subsections that the formula needs, by their titles.
    sections: Mapping[str, Mapping[str, object]] = field(default_factory=dict, repr=False)

    def _combined(self, function: str, other: "Shape") -> "Shape":
        return Shape(f"{function}({self.formula}, {other.formula})",
                     {**self.sections, **other.sections})

    def __or__(self, other: "Shape") -> "Shape":
        return self._combined("min", other)

    def __and__(self, other: "Shape") -> "Shape":
        return self._combined("max", other)

    def __invert__(self) -> "Shape":
        return Shape(f"-({self.formula})", self.sections)

    def __sub__(self, other: "Shape") -> "Shape":
        return self & ~other

    __neg__ = __invert__


def _call(function: str, *arguments: Number) -> Shape:
    return Shape(f"{function}({', '.join(map(str, arguments))})")


def _named(kind: str, call: str, parameters: dict[str, object]) -> Shape:
    """Returns the shape of a subsection, whose name follows from its parameters."""
    digest = hashlib.sha256()
    for value in parameters.values():
        digest.update(value if isinstance(value, bytes) else repr(value).encode())
    name = f"{kind.lower()}_{digest.hexdigest()[:10]}"
    return Shape(name + call, {f"{kind} {name}": parameters})


def ball(center: Sequence[Number], radius: Number) -> Shape:
    return _call("ball", *center, radius)


def box(lower: Sequence[Number], upper: Sequence[Number]) -> Shape:
    return _call("box", *lower, *upper)


def cylinder(start: Sequence[Number], end: Sequence[Number], radius: Number) -> Shape:
    return _call("cylinder", *start, *end, radius)


def surface(file: str | os.PathLike[str], scale: Number | Sequence[Number] = 1,
            rotation: Sequence[Number] = (), translation: Sequence[Number] = ()) -> Shape:
    """Returns the inside of an STL, OBJ or PLY file."""
    return _named("Surface", "", {"File": Path(file).absolute(), "Scale": scale,
                                  "Rotation": rotation, "Translation": translation})


def scan(voxels: ArrayLike, voxel_size: Number | Sequence[Number] = 1,
         origin: Sequence[Number] = (), smooth: bool = False) -> Shape:
    """Returns the voxels at which an array `voxels[x, y]` or `voxels[x, y, z]` is true."""
    array = np.asarray(voxels)
    if array.ndim not in (2, 3) or not np.isin(array, (0, 1)).all():
        raise ValueError("a scan is an array of true and false with 2 or 3 axes; choose its voxels "
                         "as in scan(labels == 2)")
    return _named("Image", "(1)", {
        "File": array.astype(np.uint8).tobytes(order="F"), "Size": array.shape,
        "Voxel size": voxel_size, "Origin": origin, "Surface": "smooth" if smooth else "voxels"})
