"""A parameter file that is built in Python."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from xhdg.program import InputError, Parameter, attribute_name, find_program, parameters_of
from xhdg.shapes import Shape


def sweep(*values: float | str) -> str:
    """Returns a value that makes a run for each of these."""
    return "{" + "|".join(map(str, values)) + "}"


def text_of(value: object, separator: str = ", ") -> str:
    if isinstance(value, Shape):
        return value.formula
    if isinstance(value, (bool, np.bool_)):
        return str(value).lower()
    if isinstance(value, Mapping):
        return separator.join(f"{name} = {text_of(own)}" for name, own in value.items())
    if isinstance(value, np.ndarray):
        return text_of(value.tolist(), separator)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return separator.join(map(text_of, value))
    return "" if value is None else str(value)


def _escaped(text: str) -> str:
    """Returns the text as one line of a parameter file."""
    if "\n" in text or "\r" in text or text.rstrip().endswith("\\"):
        raise InputError(f"{text!r} cannot stand in a parameter file; remove its line ends, and a "
                         "backslash at its end")
    return text.replace("#", "\\#")


class Section:
    """A subsection, whose attributes are its parameters in lower case and with underscores."""

    _path: tuple[str, ...]
    _values: dict[str, tuple[Parameter, Any]]
    _children: dict[str, "Section"]

    def __init__(self, path: tuple[str, ...]) -> None:
        vars(self).update(_path=path, _values={}, _children={})

    def _parameters(self) -> dict[str, Parameter]:
        return parameters_of(find_program())[self._path]

    def _kinds(self) -> dict[str, str]:
        """Returns the titles of the subsections that this one may have."""
        return {attribute_name(path[-1]): path[-1] for path in parameters_of(find_program())
                if path and path[:-1] == self._path}

    def _child(self, kind: str, name: str = "") -> "Section":
        return self._children.setdefault(kind.replace("NAME", name), Section((*self._path, kind)))

    def _unknown(self, name: str) -> AttributeError:
        near = difflib.get_close_matches(name, [*self._parameters(), *self._kinds()], 1, 0)
        return AttributeError(f"{'/'.join(self._path) or 'a Case'} has no parameter '{name}'; did "
                              f"you mean '{near[0]}'?")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._parameters(), *self._kinds()]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._parameters():
            return self._values.get(name, (None, None))[1]
        if not (kind := self._kinds().get(name)):
            raise self._unknown(name)
        return NamedSections(self, kind) if kind.endswith("NAME") else self._child(kind)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._kinds():
            raise AttributeError(f"'{name}' is a subsection; set its parameters one by one")
        if name not in self._parameters():
            raise self._unknown(name)
        self._values[name] = self._parameters()[name], value

    def set(self, **values: object) -> None:
        """Sets several parameters."""
        for name, value in values.items():
            setattr(self, name, value)

    def _shapes(self) -> Iterator[Shape]:
        yield from (value for _, value in self._values.values() if isinstance(value, Shape))
        for child in self._children.values():
            yield from child._shapes()

    def _lines(self, folder: Path) -> Iterator[str]:
        for parameter, value in self._values.values():
            yield _assignment(parameter, value, folder)
        for title, child in self._children.items():
            if lines := list(child._lines(folder)):
                yield from _subsection(title, lines)


class NamedSections:
    """The subsections of one kind, as in `case.boundary["left"]`."""

    def __init__(self, parent: Section, kind: str) -> None:
        self._parent = parent
        self._kind = kind

    def __getitem__(self, name: str) -> Section:
        return self._parent._child(self._kind, name)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"name the subsection first, as in "
                                 f"{attribute_name(self._kind)}['NAME'].{name}")
        super().__setattr__(name, value)


def _subsection(title: str, lines: list[str]) -> list[str]:
    return [f"subsection {_escaped(title)}", *(f"  {line}" for line in lines), "end"]


def _file_in(folder: Path, source: bytes | Path) -> str:
    """Returns a file's name for a parameter file in this folder, in which it can be no sweep."""
    if isinstance(source, Path) and not set("{}\\\n\r") & set(str(source)):
        return str(source)
    suffix = source.suffix if isinstance(source, Path) else ".raw"
    path = folder / f"input-{len(list(folder.glob('input-*')))}{suffix}"
    if isinstance(source, Path):
        path.symlink_to(source)
    else:
        path.write_bytes(source)
    return path.name


def _assignment(parameter: Parameter, value: Any, folder: Path) -> str:
    if parameter.name == "File" and value is not None:
        text = _file_in(folder, value if isinstance(value, bytes) else Path(value).absolute())
    else:
        text = text_of(value, parameter.separator).replace("\n", " ")
    return f"set {parameter.name} = {_escaped(text)}"


class Case(Section):
    """All parameters of a run. They override those of a parameter file, if one is given."""

    _file: Path | None

    def __init__(self, file: str | os.PathLike[str] | None = None, **values: object) -> None:
        super().__init__(())
        vars(self)["_file"] = None if file is None else Path(file).absolute()
        self.set(**values)

    def _defaults(self, sections: Mapping[str, Mapping[str, Any]]) -> list[str]:
        """Returns the lines that fit the box to a scan, if nothing else gives a box."""
        scans = [title for title in sections if title.startswith("Image ")]
        if self._file or not scans:
            return []
        lines = [] if self.dimension else [f"set Dimension = {len(sections[scans[0]]['Size'])}"]
        if all(own is None for own in (self.mesh.fit_to, self.mesh.upper_corner,
                                       self.mesh.lower_corner)):
            lines += _subsection("Mesh", [f"set Fit to = {scans[0].split()[1]}"])
        return lines

    def write(self, file: str | os.PathLike[str]) -> None:
        """Writes the parameter file, and the voxels of scans beside it."""
        folder = Path(file).parent
        sections = {title: own for shape in self._shapes() for title, own in shape.sections.items()}
        lines = [f"include {_escaped(str(self._file))}"] if self._file else []
        lines += self._defaults(sections)
        for title, own in sections.items():
            lines += _subsection(title, [_assignment(Parameter(name, ", "), value, folder)
                                         for name, value in own.items()])
        Path(file).write_text("\n".join([*lines, *self._lines(folder), ""]), encoding="utf-8")
