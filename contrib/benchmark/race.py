"""Error against time, beside CutFEM."""

import math
from collections.abc import Callable

from matplotlib.figure import Figure

from measure import Bench, Point, report

# By dimension and degree: the rival's finest mesh, and ours to begin the search from.
SAME_DEGREE = {(2, 2): (256, 56), (2, 3): (64, 22), (2, 4): (64, 30), (3, 2): (16, 7),
               (3, 3): (16, 8)}
# By dimension: the error to reach, and each solver's likely degrees with a mesh to begin from.
BEST_DEGREE = {2: (1e-11, {5: 22, 6: 10, 7: 6, 8: 4}, {5: 12, 6: 6}),
               3: (1e-7, {4: 10, 5: 4, 6: 3}, {4: 6, 5: 3, 6: 2})}


def first_below(goal: float, cells: int, solve: Callable[[int], Point]) -> list[Point]:
    """Refines until the error is reached, which is then the last point."""
    points = [solve(cells)]
    while points[-1].error > goal and len(points) < 8:
        cells += max(1, cells // 14)
        points.append(solve(cells))
    return points


def race(bench: Bench) -> None:
    bench.build_rival()
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = dict(zip((2, 3), figure.subplots(1, 2)))

    def ours(dim: int, degree: int, cells: int) -> Point:
        run = bench.hole(dim, degree, cells)
        return Point(run["errors"]["u"], run["total"], run["wall"])

    def search(goal: float, dim: int, degree: int, cells: int, is_ours: bool) -> Point:
        solve = ours if is_ours else bench.rival
        points = first_below(goal, cells, lambda n: solve(dim, degree, n))
        errors, seconds, _ = zip(*points)
        axes[dim].loglog(seconds, errors, "o-" if is_ours else "s--", c=f"C{degree - 2}",
                         mfc=None if is_ours else "white",
                         label=f"{'xhdg_cd' if is_ours else 'CutFEM'}, p = {degree}")
        return points[-1] if errors[-1] <= goal else Point(errors[-1], math.inf, math.inf)

    for (dim, degree), (finest, cells) in SAME_DEGREE.items():
        error, theirs, _ = search(1, dim, degree, finest, False)
        seconds = search(error, dim, degree, cells, True).seconds
        report(f"{dim}D, p = {degree}, to {error:.1e}: CutFEM's {theirs:.2f} s over ours",
               theirs / seconds, ">=", 3)

    for dim, (goal, their_meshes, our_meshes) in BEST_DEGREE.items():
        rival, own = (min((search(goal, dim, p, n, is_ours) for p, n in meshes.items()),
                          key=lambda point: point.seconds)
                      for meshes, is_ours in ((their_meshes, False), (our_meshes, True)))
        name = f"{dim}D, best degrees, to {goal:g}"
        report(f"{name}: CutFEM's {rival.seconds:.3f} s over ours", rival.seconds / own.seconds,
               ">=", 3 if dim == 2 else 5)
        report(f"{name}: the same for the whole process", rival.wall / own.wall)

    for dim, axis in axes.items():
        axis.set(title=f"{dim}D", xlabel="seconds on one core", ylabel="L2 error of u")
        axis.grid(alpha=0.3)
        handles = dict(zip(*reversed(axis.get_legend_handles_labels())))
        axis.legend([handles[name] for name in sorted(handles)], sorted(handles),
                    fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(bench.build / "race.png", dpi=100)
