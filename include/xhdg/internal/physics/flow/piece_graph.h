#pragma once

#include <xhdg/internal/hdg/mean_coupling.h>
#include <xhdg/internal/lac/multigrid.h>
#include <xhdg/internal/physics/flow/incompressible.h>

namespace xhdg::internal
{
  /// The pieces as finite volumes that meet at faces, for what the preconditioner needs to know of
  /// the pressure. They are numbered as in MeanCoupling.
  struct PieceGraph
  {
    /// At the physics's point of linearisation. Collective.
    PieceGraph(const Incompressible &physics, const Solution &solution, const MeanCoupling &means);

    /// Where the fluid can leave a piece.
    struct Opening
    {
      /// A number in `faces`, or -1 on an open boundary.
      int face;
      /// The area over the distance from the centroid.
      double conductance;
      /// Outward.
      double flow_rate;
    };

    struct Node
    {
      /// Zero if it is solid.
      double volume    = 0;
      double viscosity = 1;
      double speed     = 0;
      /// The least side of its cell.
      double width = 1;
      /// The density, and the factor of v . grad v.
      double density = 0;
      double inertia = 0;
      /// The mean force that a unit of velocity meets in the volume.
      double drag      = 0;
      double wall_area = 0;
      /// What boundaries of given velocity let in.
      double               inflow   = 0;
      std::vector<Opening> openings = {};
    };

    std::vector<Node> nodes;
    /// The global numbers of the faces' pieces, and of the interfaces within cells.
    std::vector<int> faces;
    /// For each, its local block of the trace, or -1 within a cell.
    std::vector<int> blocks;
    const Halo      &halo;

    /// Turns this rank's share of a value on each face into the sum. Collective.
    void
    sum_over_ranks(std::vector<double> &on_faces) const;
  };

  /// -div(k grad z) + s z on a PieceGraph, with z = 0 on open boundaries. The pieces are
  /// eliminated, and the faces are left to one multigrid cycle.
  class PieceLaplacian
  {
  public:
    /// Both lists are by piece, and s is integrated over it. Collective.
    PieceLaplacian(const Communicator &comm,
                   const PieceGraph   &graph,
                   std::vector<double> k,
                   std::vector<double> s);

    /// z on the pieces for sources in them.  Collective.
    std::vector<double>
    solve(const double *sources) const;

    /// s plus the conductances of a piece.
    std::vector<double> totals;

  private:
    const std::vector<double>  conductivities;
    const PieceGraph          &graph;
    std::unique_ptr<Multigrid> multigrid;
  };
} // namespace xhdg::internal
