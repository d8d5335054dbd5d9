"""Runs xhdg_cd and the rival, and keeps the best of a few timings."""

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
Run = dict[str, Any]


@dataclass
class Bench:
    build: Path
    repeats: int

    def once(self, example: str, sets: list[str], ranks: int) -> Run:
        """One summary record, with the peak memory of a single rank as "bytes"."""
        with tempfile.TemporaryDirectory() as directory:
            words = ["mpirun", "--oversubscribe", "-np", str(ranks)] if ranks > 1 else []
            file = str(ROOT / "prm" / f"{example}.prm") if example else os.devnull
            words += [str(self.build / "xhdg_cd"), file, "--threads", "1"]
            for assignment in [*sets, "Output/Fields=false", f"Output/Directory={directory}"]:
                words += ["--set", assignment]
            job = subprocess.Popen(words, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(job.pid, 0)
            job.wait()
            if status != 0:
                raise subprocess.CalledProcessError(status, words)
            run: Run = json.loads(Path(directory, "summary.json").read_text())["runs"][0]
        return run | {"bytes": 1024 * usage.ru_maxrss, "total": run["seconds"]["total"]}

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

    def rival(self, dim: int, degree: int, cells: int) -> tuple[float, float]:
        """The error of u, and the seconds."""
        words = [str(self.build / "cutfem" / "cutfem"), str(dim), str(degree), str(cells)]
        runs = [json.loads(subprocess.check_output(words))]
        while len(runs) < self.repeats and runs[0]["seconds"] < 3:
            runs.append(json.loads(subprocess.check_output(words)))
        return runs[0]["error_u"], min(run["seconds"] for run in runs)


def report(what: str, value: float, relation: str = "", target: float = 0) -> None:
    is_met = value >= target if relation == ">=" else value <= target
    goal = f"{relation} {target:g}{'' if is_met else ', missed'}" if relation else ""
    print(f"| {what} | {value:.3g} | {goal} |", flush=True)
