"""What a shape from a file costs."""

import struct
import tempfile
from pathlib import Path

import numpy as np
from measure import Bench, report


def sphere_stl(rings: int, radius: float) -> bytes:
    """About 4 rings^2 triangles round the middle of the unit box."""
    down = np.linspace(0, np.pi, rings + 1)[:, None]
    around = np.linspace(0, 2 * np.pi, 2 * rings + 1)[None, :]
    points = np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around),
                       np.cos(down) + 0 * around], -1)
    points[:, -1], points[-1] = points[:, 0], (0, 0, -1)
    a, b, c, d = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
    triangles = np.concatenate([np.stack([a, b, c], -2)[:-1], np.stack([a, c, d], -2)[1:]])
    records = np.zeros(triangles.size // 9, [("n", "<f4", 3), ("v", "<f4", 9), ("a", "<u2")])
    records["v"] = 0.5 + radius * triangles.reshape(-1, 9)
    return bytes(80) + struct.pack("<I", len(records)) + bytes(records.tobytes())


def triangles(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "sphere.stl")
        path.write_bytes(sphere_stl(501, 0.35))
        sets = ["Dimension=3", "Mesh/Cells=32", "Equation/Source=1",
                "Boundary b/Condition=dirichlet"]
        for side, sign in (("Outside", "-"), ("Inside", "")):
            typed = bench.ours("", *sets, f"Boundary b/Level set={sign}ball(0.5, 0.5, 0.5, 0.35)")
            read = bench.ours("", *sets, f"Boundary b/Level set={sign}s", f"Surface s/File={path}")
            report(f"{side} a sphere of a million triangles, over ball()",
                   read["total"] / typed["total"], "<=", 3)
