#pragma once

#include <xhdg/fe/batch.h>
#include <xhdg/fe/context.h>
#include <xhdg/fe/halo.h>
#include <xhdg/mesh/mesh.h>

namespace xhdg::internal
{
  /**
   * Ties one field on a port to a block of the trace. These are the trace's constraints, a block at
   * a time: on a hanging face the port's coefficients are `transfer` times the coarse face's.
   */
  struct Link
  {
    int block = -1;
    /// A number in Skeleton::transfers, or -1 for the identity.
    int transfer = -1;
  };

  /// A port that lies on a boundary: on a side of the box, or on a level set that follows a mesh
  /// face.
  struct BoundaryPort
  {
    int batch;
    int lane;
    int port;
    int boundary;
  };

  /// The interpolation of continuous Q1 functions on the owned blocks, for the preconditioner.
  struct VertexInterpolation
  {
    int n_vertices = 0;
    int n_fields   = 1;
    /// For each block, its face's vertices, counted apart for each field; -1 where no local cell
    /// knows them.
    std::vector<int> vertices;
    /// For each block and vertex, the trace coefficients of that vertex's function.
    std::vector<double> coefficients;
  };

  /// Coefficients of u, or of something in its space, on all batches.
  using CellField = std::vector<Matrix>;

  /// A number for each batch, and in it for each lane or piece; a batch never has several of both.
  using PieceLabels = std::vector<std::vector<int>>;

  /// The figures of a mesh, over all ranks.
  struct MeshStatistics
  {
    long   cells                 = 0;
    long   cut_cells             = 0;
    long   trace_unknowns        = 0;
    double smallest_cut_fraction = 1;
    double quadrature_defect     = 0;
    /// The heaviest rank's weight over the mean.
    double load_imbalance = 1;
  };

  /**
   * The wet cells of one mesh, in batches, and how they share the trace. A trace vector holds the
   * owned blocks, the ghosts, and last the blocks that Dirichlet data fixes.
   */
  class Skeleton
  {
  public:
    /// With the shapes at a time, or as they are at the start. Throws InputError if the domain is
    /// empty.
    Skeleton(const Context &context, const Mesh &mesh, std::optional<double> time = {});

    /// The same cells with some of the fields, for a context that has those. Collective.
    Skeleton(const Context &context, const Skeleton &whole, const std::vector<int> &fields);

    const Halo &
    halo() const
    {
      return *numbering;
    }

    const Link &
    link(const std::size_t batch, const int lane, const int port, const int field = 0) const
    {
      assert(lane < batches[batch].lanes() && port < batches[batch].n_ports() && field < n_fields);
      return links[batch][lane * batches[batch].n_blocks() + port * n_fields + field];
    }

    bool
    is_fixed(const int block) const
    {
      return block >= halo().n_local();
    }

    /// For each local cell, its batch and its lane. A dry one has the lane -1.
    std::vector<std::pair<std::size_t, int>>
    places() const;

    /// The length of a trace vector.
    std::size_t
    size() const
    {
      return std::size_t(halo().n_local() + n_fixed) * block_size;
    }

    /// The coefficients on a batch's ports, with a row for each lane.
    void
    gather(std::size_t batch, const std::vector<double> &traces, Matrix &local) const;

    /// The transpose of gather(): adds moments on the ports to the blocks. Further columns are
    /// passed over.
    void
    scatter(std::size_t batch, const Matrix &local, std::vector<double> &traces) const;

    const int block_size;
    const int n_fields;
    /// See Element.
    const int                             n_scalars;
    const std::shared_ptr<const Geometry> geometry;
    /// Null unless a level set moves.
    const std::shared_ptr<const WallMotion> motion;
    /// All local cells of the mesh, dry ones too.
    const std::vector<CellKey>     keys;
    std::vector<Batch>             batches;
    std::vector<std::vector<Link>> links;
    std::vector<Matrix>            transfers;
    std::vector<BoundaryPort>      boundary_ports;
    VertexInterpolation            interpolation;
    MeshStatistics                 statistics;

  private:
    std::vector<bool>
    make_batches(const Context &context);

    void
    make_links(const Context &context, const MeshNumbering &mesh);

    /// The piece of the coarse face that a hanging port sees, and the transfer from it.
    std::pair<int, int>
    hang(const Context &context, const Batch &batch, int lane, int port);

    void
    make_interpolation(const Context &context, const MeshNumbering &mesh);

    void
    make_statistics(const Context &context);

    /// The boundaries on the faces of whole cells that are near a level set, by cell and face.
    std::map<std::pair<int, int>, int> walls;

    std::optional<Halo> numbering;
    int                 n_fixed = 0;
    /// The transfers between whole faces, by the fine face's position on the coarse one.
    std::map<Vec, int> whole_transfers;
  };

  /// Finds the pieces of all cells and numbers the trace, on the clock of the geometry.
  std::shared_ptr<const Skeleton>
  make_skeleton(const Context &context, const Mesh &mesh, std::optional<double> time = {});
} // namespace xhdg::internal
