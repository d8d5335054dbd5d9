"""What a run has written."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray


class Record(dict[str, Any]):
    """A dictionary whose keys are attributes too, also those named as its methods are."""

    def __getattribute__(self, name: str) -> Any:
        if name in self:
            return self[name]
        try:
            return super().__getattribute__(name)
        except AttributeError:
            raise AttributeError(f"there is no '{name}', but only {', '.join(self)}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def _column(texts: list[str]) -> NDArray[Any]:
    try:
        return np.array([float(text or "nan") for text in texts])
    except ValueError:
        # The program guards text that a spreadsheet would take for a formula.
        return np.array([_unguarded(text) for text in texts])


def _unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@\t\r") else text


class Result:
    """The summary's keys as attributes. Of a sweep, `result[k]` is the result of one case."""

    def __init__(self, directory: str | Path, records: list[Record] | None = None,
                 owner: object = None) -> None:
        self.directory = Path(directory)
        # A temporary directory lives as long as its results do.
        self._owner = owner
        self._records: list[Record] = records or json.loads(
            (self.directory / "summary.json").read_text("utf-8"), object_hook=Record)["runs"]

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, case: int) -> "Result":
        return Result(self.directory, [self._records[case]], self._owner)

    def __iter__(self) -> Iterator["Result"]:
        return (self[case] for case in range(len(self)))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._records[0]]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if len(self) > 1:
            raise AttributeError(f"a sweep has {len(self)} results; write result[0].{name}, or "
                                 "result.table('summary')")
        return getattr(self._records[0], name)

    def _path(self, name: str) -> Path:
        path: Path = self.directory / ("" if name == "summary.csv" else self.folder) / name
        if not path.exists():
            raise FileNotFoundError(f"this run has written no {name}")
        return path

    def table(self, name: str = "history") -> dict[str, NDArray[Any]]:
        """Returns the columns of 'history', 'lines', 'accuracy', 'design' or 'summary'."""
        with open(self._path(f"{name}.csv"), newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file)
        return {_unguarded(title): _column([row[k] for row in rows])
                for k, title in enumerate(header)}

    def frame(self, name: str = "history") -> Any:
        """Returns a table as a data frame of pandas."""
        import pandas
        return pandas.DataFrame(self.table(name))

    def fields(self, name: str = "solution", state: int = -1) -> Any:
        """Returns a state of 'solution' or 'boundary' as a grid of VTK, for `pyvista.wrap()`."""
        from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader
        collection = self._path(f"{name}.pvd")
        file = ElementTree.parse(collection).findall(".//DataSet")[state].attrib["file"]
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(str(collection.parent / file))
        reader.Update()
        return reader.GetOutput()

    def triangles(self, array: str = "u", state: int = -1) -> tuple[NDArray[Any], ...]:
        """Returns x, y, triangles and values of a run in 2D, for `tricontourf()` of matplotlib."""
        from vtkmodules.util.numpy_support import vtk_to_numpy
        from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter
        splitter = vtkDataSetTriangleFilter()
        splitter.SetInputData(self.fields(state=state))
        splitter.Update()
        grid = splitter.GetOutput()
        points = vtk_to_numpy(grid.GetPoints().GetData())
        if np.ptp(points[:, 2]) > 0:
            raise ValueError("a run in 3D has no triangles; slice result.fields() with PyVista")
        if not grid.GetPointData().HasArray(array):
            raise KeyError(f"the field files have no array '{array}'")
        corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 3)
        values = vtk_to_numpy(grid.GetPointData().GetArray(array))
        return tuple(np.array(own) for own in (points[:, 0], points[:, 1], corners, values))
