#!/usr/bin/python3
"""Makes the files in prm/data, which the examples read."""

import itertools
import math
import random
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.optimize import brentq

FOLDER = Path(__file__).resolve().parents[1] / "prm" / "data"
Point = tuple[float, float, float]


def solid(name: str, triangles: list[tuple[Point, Point, Point]]) -> str:
    facets = ("facet normal 0 0 0\nouter loop\n"
              + "".join(f"vertex {x:.6g} {y:.6g} {z:.6g}\n" for x, y, z in triangle)
              + "endloop\nendfacet\n" for triangle in triangles)
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n"


def finned_sleeve() -> str:
    """A sleeve with eight twisted fins, in millimetres. Its bore is a solid of its own name."""
    outline = [(radius, (fin + share) * math.pi / 4) for fin in range(8)
               for radius, share in ((9, 0), (20, 0.17), (20, 0.27), (9, 0.44), (9, 0.72))]
    heights = (0, 6, 12, 18, 24)

    def ring(level: int, bore: bool) -> list[Point]:
        twist = 0.015 * heights[level]
        return [(radius * math.cos(angle + twist), radius * math.sin(angle + twist), heights[level])
                for radius, angle in ([(6, a) for _, a in outline] if bore else outline)]

    def band(a: list[Point], b: list[Point]) -> list[tuple[Point, Point, Point]]:
        return [triangle for i in range(len(a))
                for triangle in ((a[i - 1], a[i], b[i]), (a[i - 1], b[i], b[i - 1]))]

    top = len(heights) - 1
    outside = band(ring(0, True), ring(0, False)) + band(ring(top, False), ring(top, True))
    bore = []
    for level in range(top):
        outside += band(ring(level, False), ring(level + 1, False))
        bore += band(ring(level + 1, True), ring(level, True))
    return solid("outside", outside) + solid("bore", bore)


def channel() -> bytes:
    """A bore of 4 mm that winds through a plate in three passes, as a binary STL file."""
    turn = np.linspace(0, math.pi, 17)
    # A point of the middle line, and the direction to its left.
    path = [(-1.0, 6.0, math.pi / 2),
            *((32 + 4.5 * math.sin(a), 10.5 - 4.5 * math.cos(a), math.pi / 2 + a) for a in turn),
            *((8 - 4.5 * math.sin(a), 19.5 - 4.5 * math.cos(a), 1.5 * math.pi - a) for a in turn),
            (41.0, 24.0, math.pi / 2)]
    around = np.linspace(0, 2 * math.pi, 32, endpoint=False)
    rings = np.array([[(x + 2 * math.cos(a) * math.cos(left), y + 2 * math.cos(a) * math.sin(left),
                        4 + 2 * math.sin(a)) for a in around] for x, y, left in path])
    turned = np.roll(rings, -1, axis=1)
    parts = [(rings[:-1], turned[1:], rings[1:]), (rings[:-1], turned[:-1], turned[1:])]
    for ring in (rings[0][::-1], rings[-1]):
        parts.append((ring[:1].repeat(len(ring) - 2, axis=0), ring[1:-1], ring[2:]))
    corners = np.concatenate([np.stack(part, -2).reshape(-1, 9) for part in parts])
    records = np.zeros(len(corners), [("n", "<f4", 3), ("v", "<f4", 9), ("a", "<u2")])
    records["v"] = corners
    return bytes(80) + len(records).to_bytes(4, "little") + bytes(records.tobytes())


def grains(n: int) -> list[Image.Image]:
    """Overlapping balls of label 255, which repeat across the sides."""
    numbers = random.Random(3)
    centers = np.indices((n, n, n)) + 0.5
    labels: NDArray[np.uint8] = np.zeros((n, n, n), np.uint8)
    for cell in itertools.product(range(3), repeat=3):
        middle = np.array([(k + numbers.uniform(0.2, 0.8)) * n / 3 for k in cell])
        offsets = (centers - middle[:, None, None, None] + n / 2) % n - n / 2
        labels[(offsets ** 2).sum(axis=0) < (numbers.uniform(0.14, 0.2) * n) ** 2] = 255
    return [Image.fromarray(page) for page in labels]


def cooling_log() -> str:
    """The centre of a ball of 20 mm radius that cools through a film, with a noise of 0.5 K."""
    biot, rate = 85 * 0.02 / 1.4, 1.4 / (2400 * 850 * 0.02**2)
    roots = [brentq(lambda z: z * math.cos(z) - (1 - biot) * math.sin(z), n * math.pi + 1e-3,
                    (n + 1) * math.pi) for n in range(30)]
    numbers = random.Random(1)
    rows = ["time (s),centre (K)\n"]
    for time in range(20, 601, 20):
        share = sum(4 * (math.sin(z) - z * math.cos(z)) / (2 * z - math.sin(2 * z))
                    * math.exp(-z * z * rate * time) for z in roots)
        rows.append(f"{time},{293.15 + 280 * share + numbers.gauss(0, 0.5):.2f}\n")
    return "".join(rows)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "finned_sleeve.stl").write_text(finned_sleeve())
    (FOLDER / "channel.stl").write_bytes(channel())
    (FOLDER / "cooling.csv").write_text(cooling_log())
    first, *others = grains(48)
    first.save(FOLDER / "grains.tif", save_all=True, append_images=others,
               compression="tiff_adobe_deflate")
    (FOLDER / "oven.csv").write_text(
        "time (s),air (C)\n0,25\n90,150\n180,180\n225,250\n255,250\n300,60\n360,25\n")


if __name__ == "__main__":
    main()
