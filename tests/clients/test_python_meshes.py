"""Meshes through meshio, with what finite elements and Gmsh add to them."""

import importlib

import numpy as np
import pytest

import hecs
from support import complexes as cx

pytestmark = pytest.mark.heavy

SQUARE = np.array([(0.0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])


@pytest.fixture
def meshio():
    return importlib.import_module("meshio")


@pytest.mark.parametrize(
    ("kind", "nodes", "sizes"),
    [
        ("line3", 3, [2, 1, 0]),
        ("triangle6", 6, [3, 3, 1]),
        ("VTK_LAGRANGE_TRIANGLE", 10, [3, 3, 1]),
        ("quad9", 9, [4, 5, 2]),
        ("tetra10", 10, [4, 6, 4, 1]),
    ],
)
def test_nodes_that_bend_a_cell_are_no_vertices(client, meshio, kind, nodes, sizes):
    cell = cx.random().permutation(nodes)
    stored = client.upload(meshio.Mesh(np.zeros((nodes, 3)), [(kind, [cell])]))
    assert stored.sizes == sizes
    assert stored.simplices(0) == [(point,) for point in sorted(cell[: sizes[0]])]


def test_a_vertex_counts_its_cells(client, meshio, tmp_path):
    mesh = meshio.Mesh(SQUARE, [("triangle", [[0, 1, 2], [0, 2, 3]])])
    assert client.upload(mesh, w0="count").weights(0).tolist() == [2, 1, 2, 1]
    meshio.Mesh(SQUARE, [("triangle", np.int32([[0, 1, 2]]))]).write(tmp_path / "a.ply")
    with pytest.warns(hecs.HecsWarning, match="in no line"):
        assert client.upload(tmp_path / "a.ply", w0="count").weights(0).tolist() == [1, 1, 1, 1]


def test_concave_polygons_keep_their_hole(client, meshio):
    points = np.vstack([3 * SQUARE, SQUARE + 1])[:, :2]
    frame = meshio.Mesh(points, [("polygon", [[0, 1, 2, 6, 5, 4], [0, 4, 7, 6, 2, 3]])])
    assert client.upload(frame).betti() == [1, 1, 0]


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("format", ["gmsh", "gmsh22"])
def test_gmsh_with_data_on_a_part_of_it(client, meshio, tmp_path, format, binary):
    mesh = meshio.Mesh(SQUARE, [("triangle", [[0, 1, 2], [0, 2, 3]])])
    mesh.write(tmp_path / "plate.msh", format, binary=binary)
    with open(tmp_path / "plate.msh", "a") as file:
        for section in ("NodeData", "ElementData"):
            file.write(f'${section}\n1\n"heat"\n1\n0\n3\n0\n1\n1\n2 0.5\n$End{section}\n')
    assert client.upload(tmp_path / "plate.msh").id == client.upload(mesh).id


NODES = "".join(f"{i} {x} {y} {z}\n" for i, (x, y, z) in enumerate(SQUARE, 1))


@pytest.mark.parametrize(
    "text",
    [
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n{NODES}$EndNodes\n"
        "$Elements\n2\n1 2 0 1 2 3\n2 2 2 7 1 1 3 4\n$EndElements\n",
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
        "$Entities\n0 0 2 0\n1 0 0 0 1 1 0 0 0\n2 0 0 0 1 1 0 1 7 0\n$EndEntities\n"
        "$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n"
        "$Elements\n2 2 1 2\n2 1 2 1\n1 1 2 3\n2 2 2 1\n2 1 3 4\n$EndElements\n",
        f"$MeshFormat\n4 0 8\n$EndMeshFormat\n$Nodes\n1 4\n1 2 0 4\n{NODES}$EndNodes\n"
        "$Elements\n1 2\n1 2 2 2\n1 1 2 3\n2 1 3 4\n$EndElements\n",
    ],
    ids=["2.2", "4.1", "4.0"],
)
def test_gmsh_with_an_element_in_no_group(client, tmp_path, text):
    (tmp_path / "plate.msh").write_text(text, newline="\r\n")
    assert client.upload(tmp_path / "plate.msh").simplices(2) == [(0, 1, 2), (0, 2, 3)]
    (tmp_path / "plate.msh").write_text(text[:-20])
    with pytest.raises(hecs.InvalidInput, match="meshio cannot read"):
        client.upload(tmp_path / "plate.msh")
