"""The cold plate of the gallery, in a race with OpenFOAM."""

import json
import math
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import Bench, Run, report

# By FEniCSx on curved hexahedra of degrees 3 and 4, to 0.05%.
PRESSURE, RISE = 4.731, 14.074


class Goal(NamedTuple):
    """An error of both figures. Our cells count only if the next finer ones meet it too."""

    error: float
    cells: str
    finer_cells: str
    rival_arguments: str
    megabytes: float


GOALS = [Goal(0.01, "24, 18, 6", "27, 20, 7", "0.9", 500),
         Goal(0.004, "36, 22, 7", "40, 24, 8",
              "0.5 --facets 256 --tolerance 1e-4 --sweeps 12 --layers 6 --thickness 2.5", 800)]


def error_of(pressure: float, rise: float) -> float:
    return max(abs(pressure / PRESSURE - 1), abs(rise / RISE - 1))


def our_error(run: Run) -> float:
    return error_of(run["flow"]["boundaries"]["inlet"]["mean_pressure"],
                    run["boundaries"]["chip"]["mean"])


def channel_stl(count: int) -> bytes:
    """The water as a closed tube that juts out of the plate, with `count` facets round it."""
    turn = np.linspace(-np.pi / 2, np.pi / 2, count // 2 + 1)
    turn = np.concatenate([turn[:1], turn, turn[-1:]])[:, None]
    around = np.linspace(0, 2 * np.pi, count, endpoint=False)[None, :]
    # The polygon has the area of the circle.
    radius = 0.002 * math.sqrt(2 * math.pi / count / math.sin(2 * math.pi / count))
    reach = 0.006 + radius * np.cos(around)
    rings = np.stack([0.03 + reach * np.cos(turn), 0.012 + reach * np.sin(turn),
                      0.004 + radius * np.sin(around) + 0 * turn], -1)
    rings[[0, -1], :, 0] = -0.001
    turned = np.roll(rings, -1, axis=1)
    parts = [(rings[:-1], rings[1:], turned[1:]), (rings[:-1], turned[1:], turned[:-1])]
    for ring in (rings[0], rings[-1][::-1]):
        parts.append((ring[:1].repeat(count - 2, axis=0), ring[1:-1], ring[2:]))
    corners = np.concatenate([np.stack(part, -2).reshape(-1, 9) for part in parts])
    records = np.zeros(len(corners), [("n", "<f4", 3), ("v", "<f4", 9), ("a", "<u2")])
    records["v"] = corners
    return bytes(80) + struct.pack("<I", len(records)) + bytes(records.tobytes())


def race_to(bench: Bench, goal: Goal) -> None:
    name = f"The cold plate to {goal.error:.1%}"
    tolerance = f"Solver/Nonlinear tolerance={goal.error}"
    ours: list[Run] = []
    theirs: list[Run] = []
    # They take turns, so that a change of the machine's pace meets both.
    for _ in range(bench.repeats):
        ours.append(bench.once("cold_plate", [f"Mesh/Cells={goal.cells}", tolerance], 1))
        if bench.openfoam:
            words = [*bench.openfoam, *goal.rival_arguments.split()]
            theirs.append(json.loads(subprocess.check_output(words)))
    finer = bench.once("cold_plate", [f"Mesh/Cells={goal.finer_cells}", tolerance], 1)
    seconds = min(run["wall"] for run in ours)
    report(f"{name}: our error", our_error(ours[0]), "<=", goal.error)
    report(f"{name}: that on the next finer mesh", our_error(finer), "<=", goal.error)
    report(f"{name}: our seconds, as a whole process", seconds)
    report(f"{name}: our megabytes", ours[0]["bytes"] / 2**20, "<=", goal.megabytes)
    if theirs:
        rival = min(run["seconds"]["total"] for run in theirs)
        report(f"{name}: OpenFOAM's error", error_of(theirs[0]["pressure"], theirs[0]["rise"]))
        report(f"{name}: OpenFOAM's megabytes", theirs[0]["megabytes"])
        report(f"{name}: OpenFOAM's {rival:.1f} s over ours", rival / seconds, ">=", 1)


def plate_study(bench: Bench) -> None:
    """Both figures with error bars of 1% and no mesh settings, against a study of three grids."""
    unset = ["Mesh/Cells=", "Solver/Tolerance=", "Solver/Nonlinear tolerance="]
    run = bench.once("cold_plate", [*unset, "Accuracy/Tolerance=1%", "Output/Figures=drop = "
                                    "flow.boundaries.inlet.mean_pressure; rise = "
                                    "boundaries.chip.mean"], 1)
    for figure, known in zip(run["figures"].values(), (PRESSURE, RISE)):
        report(f"The cold plate's error in {known}, over its bar",
               abs(figure["value"] - known) / figure["error"], "<=", 1)
    report("The cold plate with error bars: our seconds", run["wall"])
    if bench.openfoam:
        rival = sum(json.loads(subprocess.check_output([*bench.openfoam, size]))["seconds"]["total"]
                    for size in ("1.2", "0.9", "0.6"))
        report(f"OpenFOAM's three grids, {rival:.1f} s, over ours", rival / run["wall"], ">=", 1)


def plate(bench: Bench) -> None:
    for goal in GOALS:
        race_to(bench, goal)


def plate_variants(bench: Bench) -> None:
    typed = bench.ours("cold_plate")
    report("The cold plate: two ranks' speed-up",
           typed["total"] / bench.ours("cold_plate", ranks=2)["total"], ">=", 1.7)
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "channel.stl")
        path.write_bytes(channel_stl(64))
        ports = [f"Boundary {name}/Where=box(-1, {y - 0.004}, -1, 1, {y + 0.004}, 1)"
                 for name, y in (("inlet", 0.006), ("outlet", 0.018))]
        read = bench.ours("cold_plate", f"Surface channel/File={path}",
                          "Material plate/Level set=-channel", *ports)
    report("The cold plate from an STL file: the error", our_error(read), "<=", 0.01)
    report("The same: the time over that of the typed shape", read["wall"] / typed["wall"],
           "<=", 1.3)
