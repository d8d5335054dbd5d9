"""Runs xhdg_cd from Python. The manual's page python.md describes this package."""

from xhdg.case import Case, sweep
from xhdg.program import Error, InputError, RunError, RunWarning
from xhdg.result import Result
from xhdg.running import objective, run
from xhdg.shapes import Shape, ball, box, cylinder, scan, surface

__all__ = ["Case", "Error", "InputError", "Result", "RunError", "RunWarning", "Shape", "ball",
           "box", "cylinder", "objective", "run", "scan", "surface", "sweep"]
