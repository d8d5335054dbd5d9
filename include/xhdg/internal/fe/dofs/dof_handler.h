#pragma once

// The DoF handler of the method: the wet cells of a mesh in batches, and the numbering of the trace
// on their faces.

#include <xhdg/internal/fe/bases/batch.h>
#include <xhdg/internal/fe/dofs/discretization.h>
#include <xhdg/internal/fe/dofs/halo.h>
#include <xhdg/internal/mesh/mesh.h>

namespace xhdg::internal
{
  /**
   * The constraint that ties one field on a face piece to a block of the trace. A block holds the
   * coefficients of one field on one piece of a face. On a hanging face the fine side's
   * coefficients are `transfer` times the coarse side's.
   */
  struct TraceConstraint
  {
    int block = -1;
    /// A number in CutDoFHandler::transfers, or -1 for the identity.
    int transfer = -1;
  };

  /// A face piece that lies on a boundary: on a side of the box, or on a level set that follows a
  /// mesh face.
  struct BoundaryFacePiece
  {
    int batch;
    int lane;
    int face_piece;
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
  class CutDoFHandler
  {
  public:
    /// Cuts the mesh with the shapes at a time, or as they are at the start. Throws InputError if
    /// the domain is empty. Collective.
    CutDoFHandler(const SpatialDiscretization &discretization,
                  const Mesh                  &mesh,
                  std::optional<double>        time = {});

    /// Takes the cells of another CutDoFHandler with some of its fields, for a discretization that
    /// has those fields at the same or a lower degree. Collective.
    CutDoFHandler(const SpatialDiscretization &discretization,
                  const CutDoFHandler         &whole,
                  const std::vector<int>      &fields);

    const Halo &
    halo() const
    {
      return *numbering;
    }

    /// Returns the element that the cells have been cut for.
    const Element &
    element() const
    {
      return cut_for;
    }

    const TraceConstraint &
    constraint(const std::size_t batch,
               const int         lane,
               const int         face_piece,
               const int         field = 0) const
    {
      assert(lane < batches[batch].lanes() && face_piece < batches[batch].n_face_pieces() &&
             field < n_fields);
      return constraints[batch][lane * batches[batch].n_blocks() + face_piece * n_fields + field];
    }

    bool
    is_fixed(const int block) const
    {
      return block >= halo().n_local();
    }

    /// Returns the batch and the lane of each local cell. A dry cell has the lane -1.
    std::vector<std::pair<std::size_t, int>>
    places() const;

    /// The length of a trace vector.
    std::size_t
    size() const
    {
      return std::size_t(halo().n_local() + n_fixed) * block_size;
    }

    /// Copies from a trace vector the coefficients on a batch's face pieces, with a row for each
    /// lane.
    void
    gather(std::size_t batch, const std::vector<double> &traces, Matrix &local) const;

    /// The transpose of gather(): adds moments on the face pieces to a trace vector. Columns of
    /// `local` beyond the traces are ignored.
    void
    scatter(std::size_t batch, const Matrix &local, std::vector<double> &traces) const;

    const int block_size;
    const int n_fields;
    /// See Element.
    const int                             n_scalars;
    const std::shared_ptr<const Geometry> geometry;
    /// The motion of the walls, which is null unless a level set moves.
    const std::shared_ptr<const WallMotion> motion;
    /// All local cells of the mesh, dry ones too.
    const std::vector<CellKey>                keys;
    std::vector<Batch>                        batches;
    std::vector<std::vector<TraceConstraint>> constraints;
    std::vector<Matrix>                       transfers;
    std::vector<BoundaryFacePiece>            boundary_face_pieces;
    VertexInterpolation                       interpolation;
    MeshStatistics                            statistics;

  private:
    std::vector<bool>
    make_batches(const SpatialDiscretization &discretization);

    void
    make_constraints(const SpatialDiscretization &discretization, const MeshNumbering &mesh);

    void
    make_short_rules(const SpatialDiscretization &discretization);

    /// Returns the piece of the coarse face that a hanging face piece lies on, and the number of
    /// the transfer from it.
    std::pair<int, int>
    hang(const SpatialDiscretization &discretization, const Batch &batch, int lane, int face_piece);

    void
    make_interpolation(const SpatialDiscretization &discretization, const MeshNumbering &mesh);

    void
    make_statistics(const SpatialDiscretization &discretization);

    /// The boundaries on the faces of whole cells that are near a level set, by cell and face.
    std::map<std::pair<int, int>, int> walls;

    /// The element that the cells have been cut for.
    const Element      &cut_for;
    std::optional<Halo> numbering;
    int                 n_fixed = 0;
    /// The transfers between whole faces, by the fine face's position on the coarse one.
    std::map<Vec, int> whole_transfers;
  };

  /// Finds the pieces of all cells and numbers the trace, on the clock of the geometry.
  std::shared_ptr<const CutDoFHandler>
  make_dof_handler(const SpatialDiscretization &discretization,
                   const Mesh                  &mesh,
                   std::optional<double>        time = {});
} // namespace xhdg::internal
