"""Finds the program, calls it, and asks it for its parameters."""

import functools
import os
import re
import shlex
import shutil
import subprocess
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from xhdg.result import Result


class Error(Exception):
    """An error of the program. `result` holds what it has written all the same, if anything."""

    result: "Result | None" = None


class InputError(Error, ValueError):
    """The program has refused its input."""


class RunError(Error, RuntimeError):
    """A run has failed."""


class RunWarning(UserWarning):
    """A note or a warning of the program."""


class Parameter(NamedTuple):
    name: str
    # What stands between the entries of a list.
    separator: str


def find_program() -> str:
    name = os.environ.get("XHDG_CD", "xhdg_cd")
    if found := shutil.which(name):
        return os.path.abspath(found)
    raise FileNotFoundError(f"there is no program '{name}'; install xhdg_cd, or put its path into "
                            "the environment variable XHDG_CD")


def call(arguments: list[str], ranks: int = 1) -> subprocess.CompletedProcess[str]:
    launcher = shlex.split(os.environ.get("XHDG_MPIRUN", "mpirun")) + ["-np", str(ranks)]
    return subprocess.run([*(launcher if ranks > 1 else []), find_program(), *arguments],
                          stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8",
                          errors="replace", check=False)


def attribute_name(name: str) -> str:
    return name.removesuffix(" NAME").lower().replace(" ", "_")


@functools.cache
def parameters_of(program: str) -> dict[tuple[str, ...], dict[str, Parameter]]:
    """Returns the parameters by the path of their section, such as ('Boundary NAME',)."""
    text = subprocess.run([program, "--reference"], stdin=subprocess.DEVNULL, capture_output=True,
                          encoding="utf-8", check=True).stdout
    sections: dict[tuple[str, ...], dict[str, Parameter]] = {}
    separators: dict[str, str] = {}
    for part in text.split("\n## ")[1:]:
        title, _, table = part.partition("\n")
        section = sections[() if title == "Top level" else tuple(title.split("/"))] = {}
        for name, meaning in re.findall(r"^\| `([^`]+)` \|[^|]*\|(.*)", table, re.MULTILINE):
            if not meaning.strip().startswith("As in"):
                has_semicolons = re.search("semicolon|vector|'a; b'|Diffusivity", meaning)
                separators[name] = "; " if has_semicolons and "with commas" not in meaning else ", "
            section[attribute_name(name)] = Parameter(name, separators[name])
    return sections
