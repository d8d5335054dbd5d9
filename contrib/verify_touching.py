#!/usr/bin/python3
"""Checks shapes whose walls touch the faces of the mesh, and fails if one is refused or is off.

meshes      A cold plate with a U channel, typed and as a Surface, is accepted on all meshes of
            8 to 40 cells along x and 3 to 8 along z.
iterations  Its flow takes at most 60 iterations a step where four faces touch the channel.
shapes      Random solids that touch a face, or pass or miss it narrowly, have their true volumes
            and keep a linear solution.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Point = tuple[float, ...]
Triangle = tuple[Point, Point, Point]
Run = dict[str, Any]

# The lengths are in mm. The channel has the radius 2, and its bend the radius 6 about (30, 12, 4).
PLATE = ["Dimension=3", "Constants=mm = 1e-3, R = 2*mm, Q = 0.02/60000",
         "Mesh/Upper corner=40*mm, 24*mm, 8*mm"]
METAL = "R^2 - (sqrt(max(x - 30*mm, 0)^2 + (y - 12*mm)^2) - 6*mm)^2 - (z - 4*mm)^2"
INLET = "(y - 6*mm)^2 + (z - 4*mm)^2 - R^2"
WATER = ["Flow/Model=navier-stokes", "Flow/Viscosity=1e-3", "Flow/Density=998",
         "Boundary inlet/Part of=left", f"Boundary inlet/Where={INLET}",
         f"Boundary inlet/Flow velocity=-2*Q/(pi*R^4) * ({INLET}); 0; 0",
         "Boundary outlet/Part of=left", "Boundary outlet/Flow condition=pressure",
         "Boundary outlet/Where=(y - 18*mm)^2 + (z - 4*mm)^2 - R^2"]
LINEAR = ["Discretization/Degree=1", "Equation/Exact solution=1 + (x + 2*y - z)/(12*mm)",
          "Equation/Source=exact", "Boundary box/Condition=dirichlet", "Boundary box/Value=exact"]


def triangles_of(rings: list[list[Point]]) -> list[Triangle]:
    """The surface through closed rings of points. A ring may have shrunk to one point."""
    triangles = [triangle for p, q in zip(rings, rings[1:]) for j in range(len(p))
                 for triangle in ((p[j - 1], q[j - 1], q[j]), (p[j - 1], q[j], p[j]))
                 if len(set(triangle)) == 3]
    return triangles if volume_of(triangles) > 0 else [(c, b, a) for a, b, c in triangles]


def volume_of(triangles: list[Triangle]) -> float:
    return sum(a[d] * (b[d - 2] * c[d - 1] - b[d - 1] * c[d - 2])
               for a, b, c in triangles for d in range(3)) / 6


def rounded(triangles: list[Triangle], digits: int) -> list[Triangle]:
    """CAD programs write seven digits, which bends the quadrilaterals of a curved wall."""
    def point(x: Point) -> Point:
        return tuple(float(f"{value:.{digits}g}") for value in x)
    return [(point(a), point(b), point(c)) for a, b, c in triangles]


def stl_of(triangles: list[Triangle]) -> str:
    facets = ("facet normal 0 0 0\nouter loop\n"
              + "".join(f"vertex {x!r} {y!r} {z!r}\n" for x, y, z in triangle)
              + "endloop\nendfacet\n" for triangle in triangles)
    return "solid shape\n" + "".join(facets) + "endsolid shape\n"


def circle(count: int) -> list[tuple[float, float]]:
    return [(math.cos(2 * math.pi * j / count), math.sin(2 * math.pi * j / count))
            for j in range(count)]


def channel() -> list[Triangle]:
    """The U channel in mm. Its ends jut out of the plate."""
    turn = [math.pi * (i / 16 - 0.5) for i in range(17)]
    stations = [(-2, turn[0], 0), (-2, turn[0], 2), *((30, angle, 2) for angle in turn),
                (-2, turn[-1], 2), (-2, turn[-1], 0)]
    return rounded(triangles_of(
        [[(x + (6 + r * c) * math.cos(angle), 12 + (6 + r * c) * math.sin(angle), 4 + r * s)
          for c, s in circle(24)] for x, angle, r in stations]), 7)


def plate(folder: Path, is_faceted: bool) -> list[str]:
    if not is_faceted:
        return [*PLATE, f"Material metal/Level set={METAL}"]
    (folder / "channel.stl").write_text(stl_of(channel()))
    return [*PLATE, f"Surface channel/File={folder / 'channel.stl'}", "Surface channel/Scale=1e-3",
            "Material metal/Level set=-channel"]


def random_solid(folder: Path, seed: int) -> tuple[list[str], float]:
    """The parameters for a solid in a cube of 12 units, and its share of the cube's volume.

    The solid is a ring or a capsule, and a capsule may be a ball. Its top touches the plane through
    the cube's centre, and its side touches another face of the mesh.
    """
    numbers = random.Random(seed)
    is_ring, is_faceted = seed % 2 == 0, seed % 4 >= 2
    r = numbers.uniform(0.8, 1.4)
    reach = r + numbers.uniform(0.5, 1.5) if is_ring else numbers.choice([0, 0.7, 1.5])
    first = 6 - (reach - r) if is_ring and numbers.random() < 0.5 else 9 - r - is_ring * reach
    center = [first, numbers.choice([6, 6.3]), 6 - r]
    r += numbers.choice([0, 0, 1, -1]) * 10**numbers.uniform(-9, -4)
    axes = numbers.sample(range(3), 3)
    unit = numbers.choice([1e-6, 1e-3, 0.0254, 1, 1e3])
    sets = ["Dimension=3", f"Constants=mm = {unit}", "Mesh/Upper corner=12*mm, 12*mm, 12*mm",
            "Mesh/Cells=4", *LINEAR]
    if not is_faceted:
        a, b, c = (f"({'xyz'[axis]} - {place!r}*mm)" for axis, place in zip(axes, center))
        square = (f"(sqrt({a}^2 + {b}^2) - {reach!r}*mm)^2" if is_ring
                  else f"{a}^2 + max(abs({b}) - {reach}*mm, 0)^2")
        volume = math.pi * r**2 * (2 * math.pi * reach if is_ring else 4 * r / 3 + 2 * reach)
        sets.append(f"Material solid/Level set=sqrt({square} + {c}^2) - {r!r}*mm")
        return sets, volume / 12**3

    around, along = circle(numbers.choice([8, 24])), circle(numbers.choice([8, 16, 32]))
    if is_ring:
        rings = [[((reach + r * c) * cu, (reach + r * c) * su, r * s) for c, s in around]
                 for cu, su in [*along, along[0]]]
    else:
        quarter = [(round(c, 15), s) for c, s in along[:len(along) // 4 + 1]]
        outline = [(r * c, -reach - r * s) for c, s in quarter[::-1]]
        outline += [(r * c, reach + r * s) for c, s in quarter]
        rings = [[(width * c, place, width * s) for c, s in around] for width, place in outline]
    triangles = rounded(triangles_of(
        [[tuple(x[axes.index(d)] + center[axes.index(d)] for d in range(3)) for x in ring]
         for ring in rings]), numbers.choice([7, 17]))
    (folder / "solid.stl").write_text(stl_of(triangles))
    return [*sets, f"Surface s/File={folder / 'solid.stl'}", f"Surface s/Scale={unit}",
            "Material solid/Level set=s"], volume_of(triangles) / 12**3


class Program:
    """Runs the program in a folder. A run that fails raises CalledProcessError."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path, self.folder = path, folder

    def execute(self, sets: list[str], *options: str) -> None:
        words = [str(self.path), "/dev/null", "--threads", "1", *options]
        for assignment in [*sets, "Output/Fields=false", f"Output/Directory={self.folder / 'out'}"]:
            words += ["--set", assignment]
        subprocess.run(words, check=True, capture_output=True, text=True)

    def solve(self, sets: list[str]) -> Run:
        self.execute(sets)
        run: Run = json.loads((self.folder / "out" / "summary.json").read_text())["runs"][0]
        return run


def check_mesh(program: Program, is_faceted: bool, cells: str) -> str:
    program.execute([*plate(program.folder, is_faceted), *WATER, f"Mesh/Cells={cells}"],
                    "--validate")
    return ""


def check_iterations(program: Program, is_faceted: bool) -> str:
    sets = [*plate(program.folder, is_faceted), *WATER, "Mesh/Cells=20, 12, 4"]
    flow = program.solve(sets)["flow"]
    print(f"({flow['solver']}, at most {flow['iterations']} iterations a step)")
    is_quick = flow["solver"] == "iterative" and flow["iterations"] <= 60
    return "" if is_quick else "GMRES took too many iterations"


def check_solid(program: Program, seed: int) -> str:
    sets, share = random_solid(program.folder, seed)
    run = program.solve(sets)
    miss = run["materials"]["solid"]["volume"] / run["volume"] / share - 1
    error = run["errors"]["u"] / math.sqrt(run["volume"])
    is_right = abs(miss) < 1e-8 and error < 1e-8
    return "" if is_right else f"the volume is off by {miss:.1e} and u by {error:.1e}"


def cases(part: str, seeds: range) -> Iterator[tuple[str, Callable[..., str], tuple[Any, ...]]]:
    """A name, a check that returns what is wrong, and the check's arguments."""
    for kind, is_faceted in (("typed", False), ("faceted", True)):
        if part == "iterations":
            yield f"The {kind} plate", check_iterations, (is_faceted,)
        elif part == "meshes":
            for cells in (f"{x}, {round(0.6 * x)}, {z}" for x in range(8, 41) for z in range(3, 9)):
                yield f"The {kind} plate on {cells} cells", check_mesh, (is_faceted, cells)
    if part == "shapes":
        for seed in seeds:
            yield f"Seed {seed}", check_solid, (seed,)


def main() -> int:
    parts = ["meshes", "iterations", "shapes"]
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--part", action="append", choices=parts, help="the default is all")
    parser.add_argument("--build", type=Path, default=Path(__file__).resolve().parents[1] / "build")
    parser.add_argument("--count", type=int, default=200, help="of the random solids")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first one")
    args = parser.parse_args()
    has_failed = False
    with tempfile.TemporaryDirectory() as folder:
        program = Program(args.build / "xhdg_cd", Path(folder))
        for part in args.part or parts:
            faults = []
            for name, check, arguments in cases(part, range(args.first, args.first + args.count)):
                try:
                    faults.append(check(program, *arguments))
                except subprocess.CalledProcessError as error:
                    faults.append(error.stderr.strip() or str(error))
                if faults[-1]:
                    print(f"{name}: {faults[-1]}", flush=True)
            print(f"{part}: {sum(map(bool, faults))} of {len(faults)} went wrong.", flush=True)
            has_failed = has_failed or any(faults)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
