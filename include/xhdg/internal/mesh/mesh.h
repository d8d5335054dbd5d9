#pragma once

#include <xhdg/internal/mesh/grid.h>

// The Cartesian background mesh, which the shapes cut. This interface hides deal.II's
// triangulation, so that its users need no template on the dimension.

namespace xhdg::internal
{
  /// Identifies a cell. The key is the same on any number of ranks and with any version of deal.II.
  struct CellKey
  {
    /// The refinement level, which is 0 for the cells that Mesh/Cells asks for. Cells outside the
    /// domain may be coarser, and have a negative level.
    int level = 0;
    /// The cell's position among all cells of that level.
    std::array<std::int64_t, 3> index{};

    bool
    operator<(const CellKey &other) const
    {
      return std::tie(level, index) < std::tie(other.level, other.index);
    }

    bool
    operator==(const CellKey &other) const
    {
      return level == other.level && index == other.index;
    }

    CellKey
    parent() const
    {
      return {level - 1, {index[0] / 2, index[1] / 2, index[2] / 2}};
    }

    CellKey
    child(const int number) const
    {
      return {
        level + 1,
        {2 * index[0] + number % 2, 2 * index[1] + number / 2 % 2, 2 * index[2] + number / 4}};
    }
  };

  /// Returns the box of a cell. Neighbours get exactly the same coordinates for the face between
  /// them, even on different levels.
  Box
  box_of(const CellKey &key, const Grid &grid);

  /// The mesh face that carries the trace which a cell sees on one of its faces.
  struct TraceFace
  {
    /// The face's first FE_FaceQ index, which gives it its identity and its owner.
    long index = -1;
    /// Whether the face belongs to a coarser neighbour, so that the cell's own face is a hanging
    /// one.
    bool is_coarser = false;
  };

  /// The numbering of a mesh's faces and vertices, from deal.II's DoFHandlers.
  struct MeshNumbering
  {
    /// One entry for each local cell and face.
    std::vector<TraceFace> trace_faces;
    /// The first FE_FaceQ index of each rank, and then their total number.
    std::vector<long> offsets;
    /// For each local cell and vertex, its FE_Q(1) index.
    std::vector<int> vertices;
  };

  /// An adaptive mesh of the box, partitioned among the ranks by cost. Forest implements it for
  /// each dimension.
  class Mesh
  {
  public:
    enum class Mark : std::uint8_t
    {
      keep,
      refine,
      coarsen
    };

    /// Creates the mesh with the refinements that the settings ask for. Regions outside the domain
    /// are left coarse.
    static std::unique_ptr<Mesh>
    create(const Grid &grid);

    virtual ~Mesh() = default;

    /// Returns the cells that this rank owns.
    const std::vector<CellKey> &
    cells() const
    {
      return keys;
    }

    /// Returns the cost of the most loaded rank, divided by the mean cost.
    double
    load_imbalance() const
    {
      return imbalance;
    }

    /// Distributes FE_FaceQ on the cells that meet the domain, and FE_Nothing on the others. If
    /// walls move, all cells get FE_FaceQ, and the numbering is kept from step to step.
    virtual std::shared_ptr<const MeshNumbering>
    number(const std::vector<bool> &is_wet) const = 0;

    /// Refines and coarsens the marked cells, and repartitions by the costs that this geometry
    /// gives.
    virtual void
    adapt(const std::vector<Mark> &marks, const Geometry &geometry) = 0;

    /// Goes on with another grid that has the same box, shapes and MeshSettings::cells.
    virtual void
    turn_to(const Grid &grid) = 0;

    /// Returns how often adapt() has been called, unless the cells change during a run in time.
    virtual int
    n_adaptations() const = 0;

  protected:
    std::vector<CellKey> keys;
    double               imbalance = 1;
  };
} // namespace xhdg::internal
