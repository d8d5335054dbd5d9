"""What oversubscribed ranks can show of a large run: iterations and memory."""

import statistics
import subprocess
import tempfile
from pathlib import Path

from measure import ROOT, Bench, report
from shapes import packing

RANKS = 32


def peak_over_mean(bench: Bench, directory: str, *arguments: str) -> float:
    peaks = Path(directory, "peaks")
    peaks.unlink(missing_ok=True)
    words = ["mpirun", "--oversubscribe", "-np", str(RANKS), "time", "-a", "-o", str(peaks),
             "-f", "%M", str(bench.build / "xhdg_cd"), str(ROOT / "prm" / "circle_diffusive.prm")]
    for assignment in ("Mesh/Cells=768", "Discretization/Degree=2", "Time/Order=1",
                       "Time/Step=0.01", "Time/Checkpoint every=1",
                       f"Output/Directory={directory}"):
        words += ["--set", assignment]
    subprocess.run([*words, "--threads", "1", *arguments], check=True, stdout=subprocess.DEVNULL)
    sizes = [int(line) for line in peaks.read_text().split()]
    return max(sizes) / statistics.mean(sizes)


def many_ranks(bench: Bench) -> None:
    for name, example, sets in (
            ("2D", "circle_diffusive", ["Mesh/Cells=512", "Discretization/Degree=2"]),
            ("3D", "ball", ["Mesh/Cells=32", "Discretization/Degree=1"]),
            ("400 grains", "", [*packing((1, 1, 1)), "Discretization/Degree=1"])):
        one, many = (bench.ours(example, *sets, ranks=n, timed=False)["iterations"]
                     for n in (1, RANKS))
        report(f"Iterations on {RANKS} ranks over the {one} on one, {name}", many / one, "<=", 1.5)
    with tempfile.TemporaryDirectory() as directory:
        report(f"Peak memory of {RANKS} ranks over the mean, writing fields and checkpoints",
               peak_over_mean(bench, directory, "--set", "Time/End time=0.01"), "<=", 1.5)
        report(f"Peak memory of {RANKS} ranks over the mean, resuming",
               peak_over_mean(bench, directory, "--set", "Time/End time=0.02", "--resume"),
               "<=", 1.5)
