"""Writes surfaces and images, as other programs would."""

import itertools
import struct
import zlib

import numpy as np


def cube(lower=(0, 0, 0), upper=(1, 1, 1)):
    """Twelve triangles, two for each of the sides left, right, bottom, top, back and front."""
    triangles = []
    for axis, end in itertools.product(range(3), range(2)):
        square = [np.roll([end, a, b], axis) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        square = square if end else square[::-1]
        triangles += [square[:3], [square[0], square[2], square[3]]]
    return np.where(np.array(triangles), np.array(upper, float), np.array(lower, float))


def refined(triangles, times=1):
    for _ in range(times):
        a, b, c = triangles.transpose(1, 0, 2)
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        parts = ((a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca))
        triangles = np.concatenate([np.stack(part, axis=1) for part in parts])
    return triangles


def sphere(level, radius=0.35, center=0.5):
    points = refined(cube((-1, -1, -1)), level)
    return center + radius * points / np.linalg.norm(points, axis=2, keepdims=True)


def volume_and_area(triangles):
    a, b, c = (np.asarray(triangles, float) - triangles[0][0]).transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    return (a * normals).sum() / 6, np.linalg.norm(normals, axis=1).sum() / 2


def binary_stl(triangles, header=b"solid though binary"):
    records = np.zeros(len(triangles), [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("a", "<u2")])
    records["v"] = triangles
    return header.ljust(80) + struct.pack("<I", len(triangles)) + records.tobytes()


def text_stl(**solids):
    lines = []
    for name, triangles in solids.items():
        lines.append(f"solid {name}")
        for triangle in np.asarray(triangles).tolist():
            lines += ["facet normal 0 0 0", "outer loop",
                      *(f"vertex {x!r} {y!r} {z!r}" for x, y, z in triangle), "endloop", "endfacet"]
        lines.append(f"endsolid {name}")
    return "\n".join(lines).encode()


def ply(vertices, faces, encoding):
    head = (f"ply\nformat {encoding} 1.0\ncomment made\nelement vertex {len(vertices)}\n"
            "property double x\nproperty double y\nproperty double z\nproperty uchar red\n"
            f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n")
    if encoding == "ascii":
        rows = [[*v, 7] for v in vertices] + [[len(face), *face] for face in faces]
        return (head + "".join(" ".join(map(str, row)) + "\n" for row in rows)).encode()
    order = ">" if "big" in encoding else "<"
    return (head.encode() + b"".join(struct.pack(order + "3dB", *v, 7) for v in vertices)
            + b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces))


def tiff(volume, dtype="<u1", bits=None, tile=None, deflate=False, text=None, pages=None,
         claims=None):
    """volume[z, y, x] with one strip or some tiles a page. `claims` replaces values of tags."""
    order, dtype = dtype[0], np.dtype(dtype)
    bits = bits or 8 * dtype.itemsize

    def packed(block):
        if bits % 8 == 0:
            raw = block.astype(dtype).tobytes()
        else:
            digits = block.astype(int)[:, :, None] >> np.arange(bits)[::-1] & 1
            raw = np.packbits(digits.reshape(len(block), -1), axis=1).tobytes()
        return zlib.compress(raw) if deflate else raw

    data = bytearray(b"II*\0...." if order == "<" else b"MM\0*....")

    def append(more):
        data.extend(more)
        return len(data) - len(more)

    height, width = volume.shape[1:]
    layouts = []
    for page in volume:
        padded = np.pad(page, ((0, tile or 0), (0, tile or 0)))
        blocks = [packed(padded[y:y + (tile or height), x:x + (tile or width)])
                  for y in range(0, height, tile or height) for x in range(0, width, tile or width)]
        layouts.append(([append(block) for block in blocks], [len(block) for block in blocks]))
    link = 4
    for offsets, counts in layouts[:pages]:
        tags = {256: [width], 257: [height], 258: [bits], 259: [8 if deflate else 1], 262: [1],
                339: [" uif".index(dtype.kind)]}
        tags |= ({322: [tile], 323: [tile], 324: offsets, 325: counts} if tile
                 else {273: offsets, 279: counts}) | (claims or {})
        entries = {tag: (4, len(v), v[0] if len(v) == 1
                         else append(struct.pack(f"{order}{len(v)}I", *v)))
                   for tag, v in tags.items()}
        if text:
            entries[270] = (2, len(text) + 1, append(text.encode() + b"\0"))
        struct.pack_into(order + "I", data, link, append(struct.pack(order + "H", len(entries))))
        for tag, entry in sorted(entries.items()):
            append(struct.pack(order + "HHII", tag, *entry))
        link = append(bytes(4))
    return bytes(data)


def ball_voxels(n, fraction):
    radius = n * (3 * fraction / (4 * np.pi)) ** (1 / 3)
    return (((np.indices((n, n, n)) + 0.5 - n / 2) ** 2).sum(axis=0) < radius ** 2).astype(np.uint8)


def vtu(points, values, kind, **more_of_cells):
    """The text of a file with one cell of this VTK type, and the array f on its points."""
    def array(name, number_type, numbers, components=1):
        return (f'<DataArray type="{number_type}" Name="{name}" NumberOfComponents="{components}" '
                f'format="ascii">{" ".join(map(str, np.ravel(numbers).tolist()))}</DataArray>')

    cells = {"connectivity": range(len(points)), "offsets": [len(points)]} | more_of_cells
    return (f'<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfCells="1" '
            f'NumberOfPoints="{len(points)}"><PointData>{array("f", "Float64", values)}</PointData>'
            f'<Points>{array("x", "Float64", points, 3)}</Points><Cells>'
            + "".join(array(name, "Int64", numbers) for name, numbers in cells.items())
            + f'{array("types", "UInt8", [kind])}</Cells></Piece></UnstructuredGrid></VTKFile>')


def tetrahedron_vtu(faces=False):
    """It holds the unit cube, and f is x + 2y + 3z. With faces it is saved as a polyhedron."""
    points = np.array([(0, 0, 0), (4, 0, 0), (0, 4, 0), (0, 0, 4)])
    stream = [4, 3, 0, 2, 1, 3, 0, 1, 3, 3, 0, 3, 2, 3, 1, 2, 3]
    more = {"faces": stream, "faceoffsets": [len(stream)]} if faces else {}
    return vtu(points, points @ (1, 2, 3), 42 if faces else 10, **more)
