"""Runs xhdg_cd and the rival, and keeps the best of a few timings."""

import csv
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
Run = dict[str, Any]


class Point(NamedTuple):
    """The error of u, the seconds of the run, and those of the whole process."""

    error: float
    seconds: float
    wall: float


@dataclass
class Bench:
    build: Path
    repeats: int
    # The commands that run the rivals, if there are any.
    fitted: list[str]
    openfoam: list[str] = field(default_factory=list)
    fitted_flow: list[str] = field(default_factory=list)

    def summary(self, example: str | Path, sets: list[str], ranks: int,
                may_fail: bool = False) -> list[Run]:
        """The records, with a single rank's peak memory as "bytes", and the process's time."""
        with tempfile.TemporaryDirectory() as directory:
            words = ["mpirun", "--oversubscribe", "-np", str(ranks)] if ranks > 1 else []
            if isinstance(example, str):
                example = ROOT / "prm" / f"{example}.prm" if example else Path(os.devnull)
            words += [str(self.build / "xhdg_cd"), str(example), "--threads", "1"]
            for assignment in [*sets, "Output/Fields=false", f"Output/Directory={directory}"]:
                words += ["--set", assignment]
            start = time.monotonic()
            job = subprocess.Popen(words, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(job.pid, 0)
            wall = time.monotonic() - start
            job.wait()
            if status != 0 and not may_fail:
                raise subprocess.CalledProcessError(status, words)
            runs = json.loads(Path(directory, "summary.json").read_text())["runs"]
            history = Path(directory, "history.csv")
            rows = [*csv.DictReader(history.read_text().splitlines())] if history.exists() else []
        return [run | {"bytes": 1024 * usage.ru_maxrss, "total": run["seconds"]["total"],
                       "wall": wall, "history": rows} for run in runs]

    def once(self, example: str | Path, sets: list[str], ranks: int) -> Run:
        return self.summary(example, sets, ranks)[0]

    def ours(self, example: str, *sets: str, ranks: int = 1, timed: bool = True) -> Run:
        runs = [self.once(example, list(sets), ranks) for _ in range(self.repeats if timed else 1)]
        return min(runs, key=lambda run: float(run["total"]))

    def hole(self, dim: int, degree: int, cells: int, *sets: str, ranks: int = 1,
             timed: bool = True) -> Run:
        """The rival's problem: a box less a ball."""
        return self.ours("circle_diffusive" if dim == 2 else "ball", f"Mesh/Cells={cells}",
                         f"Discretization/Degree={degree}", *sets, ranks=ranks, timed=timed)

    def build_rival(self) -> None:
        folder = str(self.build / "cutfem")
        for words in (["-S", str(ROOT / "contrib/benchmark/cutfem"), "-B", folder],
                      ["--build", folder]):
            subprocess.run(["cmake", *words], check=True, stdout=subprocess.DEVNULL)

    def rival(self, dim: int, degree: int, cells: int) -> Point:
        words = [str(self.build / "cutfem" / "cutfem"), str(dim), str(degree), str(cells)]
        points: list[Point] = []
        while not points or (len(points) < self.repeats and points[0].seconds < 3):
            start = time.monotonic()
            run = json.loads(subprocess.check_output(words))
            points.append(Point(run["error_u"], run["seconds"], time.monotonic() - start))
        return min(points, key=lambda point: point.seconds)


def report(what: str, value: float, relation: str = "", target: float = 0) -> None:
    is_met = value >= target if relation == ">=" else value <= target
    goal = f"{relation} {target:g}{'' if is_met else ', missed'}" if relation else ""
    print(f"| {what} | {value:.3g} | {goal} |", flush=True)
