#pragma once

#include <xhdg/mesh/grid.h>

namespace xhdg::internal
{
  /// A cell's place in the mesh. It is the same on any number of ranks and with any deal.II.
  struct CellKey
  {
    /// 0 for the cells of Mesh/Cells. Dry cells may be coarser than that.
    int level = 0;
    /// Its position among all cells of that level.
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

  /// Neighbours get the very same coordinates for the face between them, on whichever level.
  Box
  box_of(const CellKey &key, const Grid &grid);

  /// The mesh face that carries the trace which a cell sees on one of its faces.
  struct TraceCarrier
  {
    /// Its first FE_FaceQ index. Owner and identity are those that the DoFHandler gives it.
    long index = -1;
    /// Whether it belongs to a coarser neighbour, so that the cell's own face hangs.
    bool is_coarser = false;
  };

  /// What deal.II's DoFHandlers say of a mesh.
  struct MeshNumbering
  {
    /// For each local cell and face.
    std::vector<TraceCarrier> carriers;
    /// Where each rank's FE_FaceQ indices begin, and their total.
    std::vector<long> offsets;
    /// For each local cell and vertex, its FE_Q(1) index.
    std::vector<int> vertices;
  };

  /// The p4est mesh of the box, partitioned by cost. This class alone knows the dimension at
  /// compile time.
  class Mesh
  {
  public:
    enum class Mark : std::uint8_t
    {
      keep,
      refine,
      coarsen
    };

    /// With the refinements that the settings ask for. Dry regions are left coarse.
    static std::unique_ptr<Mesh>
    create(const Grid &grid);

    virtual ~Mesh() = default;

    /// The cells that this rank owns.
    virtual const std::vector<CellKey> &
    cells() const = 0;

    /// The heaviest rank's cost over the mean.
    virtual double
    load_imbalance() const = 0;

    /// Distributes FE_FaceQ on the wet cells and FE_Nothing on the dry ones. Where walls move, all
    /// cells count as wet, and the numbering is kept.
    virtual std::shared_ptr<const MeshNumbering>
    number(const std::vector<bool> &is_wet) const = 0;

    /// Refines, coarsens, and rebalances for the cells that a geometry cuts.
    virtual void
    adapt(const std::vector<Mark> &marks, const Geometry &geometry) = 0;
  };
} // namespace xhdg::internal
