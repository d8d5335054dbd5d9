#!/usr/bin/python3
"""Damages small files of each format at random, and has the program's readers read them.

Each must be read or refused. A crash, a sanitizer's report, another exception or a hang is a
fault, and the file is then kept. The seed alone decides a case, so `1 SEED` repeats one.
"""

import argparse
import collections
import io
import os
import random
import re
import select
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "program"))
sys.dont_write_bytecode = True
import makers  # noqa: E402

# The seconds after which a reader is taken to hang.
PATIENCE = 30
# A request for much memory fails, as it does on a small machine.
SANITIZER = "detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=2048"
NUMBERS = b"0 -1 1 2 3 255 65536 2147483647 4294967296 1e18 1e308 1e-320 nan inf 0.5".split()
MARKS = [bytes([mark]) for mark in b"\n\t ,;\"#%()[]<>=\\/\0\xff"]


class Sample(NamedTuple):
    kind: str
    name: str
    content: bytes


def tables() -> list[Sample]:
    texts = ["t,f,g\n2,1e3,1\n1,-2,\"1,234.5\"\n", "Title;\n\"t\";\"f\"\n0;1.000,5\n0,5;(2)\n",
             "# t [s]  f [N]  g\n0 1 (2 3)\n1 2 (3 4)\n", '"t" "f"\n"1" 0 1\n"2" 1 2\n',
             '"r"\n("Time Step" "f")\n0 1\n1 2\n)\n', "% Date: 5 May\n% X   f\n0,5 1,5\n1,5 2,5\n"]
    return [Sample("Table", "a.csv", text.encode()) for text in texts]


def surfaces() -> list[Sample]:
    outer, inner = makers.cube(), makers.cube((0.2, 0.2, 0.2), (0.5, 0.5, 1.2))
    vertices = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1)]
    faces = [[3, 2, 1, 0], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
    obj = "o a\n" + "".join(f"v {x} {y} {z}\n" for x, y, z in vertices)
    obj += "".join("g b\nf " + " ".join(f"{v + 1}/1" for v in face) + "\n" for face in faces)
    files = [("a.stl", makers.text_stl(a=outer, b=inner)), ("a.obj", obj.encode()),
             ("a.stl", makers.binary_stl(np.concatenate([makers.refined(outer), inner]))),
             ("a.stl", makers.binary_stl(np.concatenate([outer, outer[:, ::-1]]))),
             ("a.ply", makers.ply(vertices, faces, "ascii")),
             ("a.ply", makers.ply(vertices, faces, "binary_big_endian"))]
    return [Sample("Surface", *file) for file in files]


def images() -> list[Sample]:
    volume: NDArray[np.int64] = np.arange(60).reshape(3, 4, 5) % 3
    ome = '<OME><Pixels SizeC="1" SizeZ="3" SizeT="1" PhysicalSizeX="0.5" PhysicalSizeY="2"/></OME>'
    files = [makers.tiff(volume, bits=4), makers.tiff(volume, ">f4", tile=16, deflate=True),
             makers.tiff(volume, text=ome),
             makers.tiff(volume, ">u2", text="ImageJ=1\nimages=3\nunit=um\nspacing=2\n", pages=1),
             makers.tiff(volume, text='{"shape": [3, 4, 5], "truncated": true}', pages=1)]
    for mode, kind in (("RGBA", "TIFF"), ("LA", "PNG"), ("P", "PNG"), ("1", "PNG")):
        stream = io.BytesIO()
        Image.fromarray(volume[0].astype(np.uint8)).convert(mode).save(stream, kind, dpi=(72, 96))
        files.append(stream.getvalue())
    return [Sample("Image", "a.image", content) for content in files]


def fields() -> list[Sample]:
    """The first is also the part that the lists name."""
    vti = ('<VTKFile type="ImageData"><ImageData WholeExtent="0 1 0 1 0 1" Origin="1 0 0" '
           'Spacing="1 1 1" Direction="0 -1 0 1 0 0 0 0 1"><Piece Extent="0 1 0 1 0 1"><PointData>'
           '<DataArray type="Float64" Name="f" format="ascii">1 2 3 4 5 6 7 8</DataArray>'
           '</PointData></Piece></ImageData></VTKFile>')
    head = "# vtk DataFile Version {}\na\n{}\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n"
    points, foot = "0 0 0 1 0 0 0 1 0 0 0 1", "\nPOINT_DATA 4\nFIELD a 1\nf 1 4 float\n"
    legacy = [f"{head.format(version, 'ASCII')}{points}\nCELLS {cells}\nCELL_TYPES 1\n10{foot}"
              "1 2 3 4\n" for version, cells in (
                  ("3.0", "1 5\n4 0 1 2 3"),
                  ("5.1", "2 4\nOFFSETS vtktypeint64\n0 4\nCONNECTIVITY vtktypeint64\n0 1 2 3"))]

    def packed(text: str, number_type: str) -> str:
        numbers = np.array(text.split(), float).astype(number_type)
        return bytes(numbers.tobytes()).decode("latin-1")

    legacy.append(f"{head.format('2.0', 'BINARY')}{packed(points, '>f4')}\nCELLS 1 5\n"
                  f"{packed('4 0 1 2 3', '>i4')}\nCELL_TYPES 1\n{packed('10', '>i4')}{foot}"
                  f"{packed('1 2 3 4', '>f4')}\n")
    files = [("a.vtu", makers.tetrahedron_vtu()), ("a.vtu", makers.tetrahedron_vtu(faces=True)),
             ("a.vti", vti), *(("a.vtk", text) for text in legacy),
             ("a.pvtu", '<VTKFile><PUnstructuredGrid><Piece Source="part.vtu"/>'
                        '</PUnstructuredGrid></VTKFile>'),
             ("a.vtm", '<VTKFile><vtkMultiBlockDataSet><Block><DataSet file="part.vtu"/></Block>'
                       '<DataSet file="a.vtm"/></vtkMultiBlockDataSet></VTKFile>')]
    return [Sample("Field", name, text.encode("latin-1")) for name, text in files]


def damaged(content: bytes, dice: random.Random) -> bytes:
    """The content with one to three edits. Half of the kinds keep a binary file's layout."""
    data = bytearray(content)
    for _ in range(dice.randint(1, 3)):
        at, other = dice.randrange(len(data) + 1), dice.randrange(len(data) + 1)
        kind = dice.randrange(8)
        numbers = [match.span() for match in re.finditer(rb"[0-9][0-9.]*", data)]
        if kind == 0:
            del data[at:at + dice.choice([1, 4, 30, len(data)])]
        elif kind == 1:
            data[at:at] = dice.choice([dice.choice(MARKS), data[other:other + dice.randrange(40)]])
        elif kind < 4 and numbers:
            data[slice(*dice.choice(numbers))] = dice.choice(NUMBERS)
        elif kind < 6:
            data[at:at + 1] = [dice.choice([0, 1, 2, 3, 127, 128, 255, dice.randrange(256)])]
        else:
            data[at:at + 4] = dice.choice([bytes(4), b"\xff" * 4, data[other:other + 4]])
    return bytes(data)


class Reader:
    """The process that reads the files. A fault ends it, and the next file starts another."""

    def __init__(self, program: Path, log: Path) -> None:
        self.program, self.log = program, log
        self.process: subprocess.Popen[bytes] | None = None

    def verdict(self, kind: str, path: Path) -> str:
        """'read', 'refused' or 'fault'."""
        if self.process is None:
            with open(self.log, "wb") as log:
                self.process = subprocess.Popen(
                    [self.program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                    bufsize=0, env=os.environ | {"ASAN_OPTIONS": SANITIZER})
        assert self.process.stdin and self.process.stdout
        self.process.stdin.write(f"{kind} {path}\n".encode())
        ready = select.select([self.process.stdout], [], [], PATIENCE)[0]
        answer = self.process.stdout.readline().decode().strip() if ready else ""
        if not answer:
            self.stop()
        return answer or "fault"

    def stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.communicate()
        self.process = None


FORMATS: dict[str, Callable[[], list[Sample]]] = {
    "tables": tables, "surfaces": surfaces, "images": images, "fields": fields}


def fuzz(reader: Reader, samples: list[Sample], seeds: range, folder: Path, keep: Path) -> int:
    """Prints each fault and a tally, and returns the number of faults."""
    tally: collections.Counter[str] = collections.Counter()
    for sample in samples:
        (folder / sample.name).write_bytes(sample.content)
        if reader.verdict(sample.kind, folder / sample.name) != "read":
            sys.exit(f"A sound {sample.name} is not read: {sample.content[:60]!r}")
    for seed in seeds:
        dice = random.Random(seed)
        sample = dice.choice(samples)
        path = folder / sample.name
        path.write_bytes(damaged(sample.content, dice))
        verdict = reader.verdict(sample.kind, path)
        tally[verdict] += 1
        if verdict == "fault":
            keep.mkdir(parents=True, exist_ok=True)
            kept = shutil.copy(path, keep / f"{sample.kind}-{seed}{path.suffix}")
            report = reader.log.read_text(errors="replace").splitlines()[:12]
            print(f"Seed {seed} is a fault, and is kept as {kept}", *report, sep="\n    ")
    print(f"{samples[0].kind}: {tally['read']} read, {tally['refused']} refused, "
          f"{tally['fault']} faults", flush=True)
    return tally["fault"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="the cases for each kind of file")
    parser.add_argument("seed", type=int, nargs="?", default=0, help="that of the first case")
    parser.add_argument("--only", choices=FORMATS, nargs="+", default=list(FORMATS))
    parser.add_argument("--reader", type=Path, default=ROOT / "build" / "tests" / "read_files",
                        help="it is built with -DXHDG_TESTS=ON")
    parser.add_argument("--keep", type=Path, default=Path("output", "fuzz_readers"),
                        help="the folder for the files that show a fault")
    arguments = parser.parse_args()
    if not arguments.reader.exists():
        parser.error(f"there is no {arguments.reader}; build with -DXHDG_TESTS=ON")
    seeds = range(arguments.seed, arguments.seed + arguments.count)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "part.vtu").write_bytes(fields()[0].content)
        reader = Reader(arguments.reader, folder / "log")
        faults = sum(fuzz(reader, FORMATS[name](), seeds, folder, arguments.keep)
                     for name in arguments.only)
        reader.stop()
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
