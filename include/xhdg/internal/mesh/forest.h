// Access to deal.II's triangulation behind a Mesh, which forest.cc implements.

#pragma once

#include <xhdg/internal/mesh/mesh.h>

#include <deal.II/grid/tria.h>

namespace xhdg::internal
{
  /// Returns the triangulation of a mesh as it was after this many calls of Mesh::adapt(), with its
  /// vertices moved onto the layout's box. If the mesh has been adapted more often, it is rebuilt.
  /// It can no longer be adapted afterwards.
  template <int dim>
  const dealii::Triangulation<dim> &
  physical_triangulation(std::shared_ptr<Mesh> &mesh, int n_adaptations);
} // namespace xhdg::internal
