#pragma once

#include <xhdg/hdg/local_solver.h>
#include <xhdg/physics/transport/model.h>
#include <xhdg/physics/transport/whole_tables.h>

namespace xhdg::internal
{
  /**
   * Builds the matrix of (u, û) on whole cells, a pack of lanes at a time.
   *
   * q is eliminated without a solve. Its mass matrix is diagonal on the collocation points, where
   * q = -nu g with the lifted gradient g, so diffusion adds (nu g(u, û), g(v, m)).
   */
  class WholeAssembler
  {
  public:
    /// Evaluates the coefficients on all lanes at once.
    void
    prepare(const WholeTables &whole_tables, const Model &model, const Batch &cells, double shift);

    /// Sets the results for up to a pack of lanes.
    void
    assemble(int first_lane, int n_lanes, const std::vector<Pin> &pins);

    std::array<Matrix, pack_width> matrices;
    /// A row for each lane of the pack: what the cell's volume takes up, from the coefficients of
    /// u.
    Matrix sinks;

  private:
    /// A coefficient's values at one point.
    Pack
    at(const std::vector<double> &values, std::size_t point) const;

    /// Sets the weights to those of the grid, times the coefficient and the factor.
    const std::vector<Pack> &
    weigh(const GridTable &grid, const std::vector<double> &values, double factor);

    void
    add_face(int f);

    const WholeTables   *unit_cell    = nullptr;
    const Stabilization *taus         = nullptr;
    const Batch         *batch        = nullptr;
    const Element       *element      = nullptr;
    int                  first        = 0;
    bool                 has_velocity = false;
    bool                 has_mass     = false;

    Points                             points;
    std::vector<double>                nu;
    std::vector<double>                reaction;
    std::vector<double>                capacity;
    std::array<std::vector<double>, 3> velocity;
    std::array<std::vector<double>, 6> face_nu;
    std::array<std::vector<double>, 6> face_velocity;

    std::vector<Pack> weights;
    std::vector<Pack> trace_weights;
    PackedMatrix      matrix;
  };
} // namespace xhdg::internal
