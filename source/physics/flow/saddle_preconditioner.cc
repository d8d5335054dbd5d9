#include <xhdg/internal/physics/flow/saddle_operator.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {

    /// One cycle on the velocity makes it seem stiffer than it is, and the pressure must then err
    /// on the low side. These shares of the
    /// viscosity, where the source is and in Darcy's law, take the fewest iterations in packings.
    constexpr double local_share = 0.45;
    constexpr double darcy_share = 0.3;

    /// Convection resists a flow as a drag that stops it so many times within the box.
    constexpr double convective_drag = 6;

    /// Newton's terms make the velocity's block indefinite, and its incomplete factors unstable.
    /// They are made with a drag of this share of the convection through a cell.
    constexpr double damping = 0.04;

    /// The mean velocity that a unit force would give in each piece if there were no pressure.
    std::vector<double>
    permeabilities(const SaddleOperator &system)
    {
      const PieceGraph &graph = system.graph;
      const double      reach =
        dot(system.discretization.layout.box.sizes(), system.discretization.layout.box.sizes());
      std::vector<double> viscosities;
      std::vector<double> drags;
      std::vector<double> volumes;
      for (const PieceGraph::Node &node : graph.nodes)
        {
          viscosities.push_back(darcy_share * node.viscosity);
          volumes.push_back(node.volume);
          // Between two walls, Poiseuille's flow has this drag.
          const double walls =
            node.volume == 0 ? 0 : 3 * node.wall_area * node.wall_area / node.volume;
          const double inertia = node.density * system.shift + node.drag +
                                 convective_drag * node.inertia * node.speed / std::sqrt(reach);
          drags.push_back(viscosities.back() * (walls + node.volume / reach) +
                          inertia * node.volume);
        }
      const PieceLaplacian friction(system.discretization.comm, graph, viscosities, drags);
      std::vector<double>  result = friction.solve(volumes.data());
      for (std::size_t k = 0; k < result.size(); ++k)
        result[k] = volumes[k] > 0 ? std::max(result[k], volumes[k] / friction.totals[k]) : 1;
      return result;
    }

    /// Returns a drag on the velocity for each owned block of the trace.
    std::vector<double>
    drags_on_faces(const SaddleOperator &system)
    {
      const CutDoFHandler &dof_handler = system.dof_handler;
      std::vector<double>  drags(dof_handler.size() / dof_handler.block_size);
      for (const Batch &batch : dof_handler.batches)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
            {
              const PieceGraph::Node &node =
                system.graph
                  .nodes[system.means.number(batch.number, lane, batch.piece_of(face_piece))];
              // A face piece's own terms scale with its area. A drag that did not would swamp them
              // on the tiny face piece that a wall leaves where it touches a face.
              const Box    box = batch.box(lane);
              const double area =
                system.fluid.weight_at(box.center()) *
                (batch.cut ? batch.cut->cell.face_pieces[face_piece].shape.rule.measure() :
                             box.face(face_piece).measure());
              for (int field = dof_handler.n_scalars; field < dof_handler.n_fields; ++field)
                drags[dof_handler.constraint(batch.number, lane, face_piece, field).block] +=
                  damping * node.inertia * node.speed * std::min(area, node.volume / node.width);
            }
      dof_handler.halo().compress(drags, 1);
      drags.resize(dof_handler.halo().n_owned());
      return drags;
    }

    /**
     * The inverse of the Schur complement is taken to be the sum of three pressures that a source
     * of volume causes. Viscosity gives one where the source is. Darcy's law gives one between
     * walls, or against the inertia of a short step. Convection gives the third, as in Elman and
     * Tuminaro's commutator: the inverse Laplacian of density v . grad (source / volume).
     */
    class SaddlePreconditioner : public Preconditioner
    {
    public:
      explicit SaddlePreconditioner(const SaddleOperator &system)
        : system(system)
        , darcy(system.discretization.comm,
                system.graph,
                permeabilities(system),
                std::vector<double>(system.graph.nodes.size()))
      {
        const std::vector<double> drags = drags_on_faces(system);
        of_traces = two_level_preconditioner(system.matrix, system.dof_handler,
                                             system.fluid.inertia > 0 ? &drags : nullptr);
        if (system.fluid.inertia == 0)
          return;
        const std::size_t n = system.graph.nodes.size();
        laplacian.emplace(system.discretization.comm, system.graph, std::vector<double>(n, 1.),
                          std::vector<double>(n));
        volumes_at_faces =
          sums_at_faces([&](const std::size_t k, const PieceGraph::Opening & /*opening*/) {
            return system.graph.nodes[k].volume;
          });
      }

      void
      apply(const double *const residual, double *const x) const override
      {
        const std::size_t         n         = system.n_traces;
        const std::vector<double> pressures = pressures_of(residual + n);
        rest.assign(residual, residual + n);
        system.add_gradient(pressures, -1, rest.data());
        of_traces->apply(rest.data(), x);

        for (std::size_t k = 0; k < pressures.size(); ++k)
          x[n + k] = system.is_idle[k] ? residual[n + k] : pressures[k] / system.units[k];
      }

    private:
      /// For each face, the sum of a value of the pieces beside it, on all ranks.
      template <typename Value>
      std::vector<double>
      sums_at_faces(const Value &value) const
      {
        const PieceGraph   &graph = system.graph;
        std::vector<double> sums(graph.faces.size());
        for (std::size_t k = 0; k < graph.nodes.size(); ++k)
          for (const PieceGraph::Opening &opening : graph.nodes[k].openings)
            if (opening.face >= 0)
              sums[opening.face] += value(k, opening);
        graph.sum_over_ranks(sums);
        return sums;
      }

      /// Central differences, with nothing coming in at an inflow.
      std::vector<double>
      convected(const double *const sources) const
      {
        const std::vector<double> at_faces = sums_at_faces(
          [&](const std::size_t k, const PieceGraph::Opening & /*opening*/) { return sources[k]; });
        std::vector<double> rates(system.graph.nodes.size());
        for (std::size_t k = 0; k < rates.size(); ++k)
          if (const PieceGraph::Node &node = system.graph.nodes[k]; !system.is_idle[k])
            {
              const double own = sources[k] / node.volume;
              rates[k]         = node.inflow * own;
              for (const PieceGraph::Opening &opening : node.openings)
                if (opening.face >= 0)
                  rates[k] += opening.flow_rate *
                              (at_faces[opening.face] / volumes_at_faces[opening.face] - own);
            }
        system.remove_levels(rates.data(), true);
        return rates;
      }

      /// The transpose of convected().
      std::vector<double>
      convected_back(std::vector<double> pressures) const
      {
        system.remove_levels(pressures.data(), false);
        const std::vector<double> at_faces =
          sums_at_faces([&](const std::size_t k, const PieceGraph::Opening &opening) {
            return system.is_idle[k] ? 0 : opening.flow_rate * pressures[k];
          });
        std::vector<double> rates(pressures.size());
        for (std::size_t k = 0; k < rates.size(); ++k)
          if (const PieceGraph::Node &node = system.graph.nodes[k]; !system.is_idle[k])
            {
              const double own = pressures[k] / node.volume;
              rates[k]         = node.inflow * own;
              for (const PieceGraph::Opening &opening : node.openings)
                if (opening.face >= 0)
                  rates[k] += at_faces[opening.face] / volumes_at_faces[opening.face] -
                              opening.flow_rate * own;
            }
        return rates;
      }

      std::vector<double>
      pressures_of(const double *const sources) const
      {
        std::vector<double> pressures = darcy.solve(sources);
        std::vector<double> carried(pressures.size());
        if (laplacian)
          carried = system.is_transposed ? convected_back(laplacian->solve(sources)) :
                                           laplacian->solve(convected(sources).data());
        for (std::size_t k = 0; k < pressures.size(); ++k)
          {
            const PieceGraph::Node &node = system.graph.nodes[k];
            const double            viscosity =
              local_share * node.viscosity * (system.fluid.has_full_stress ? 2 : 1);
            pressures[k] =
              system.is_idle[k] ?
                0 :
                pressures[k] + node.inertia * carried[k] +
                  sources[k] / (node.volume / viscosity + std::abs(system.own_terms[k]));
          }
        return pressures;
      }

      const SaddleOperator           &system;
      const PieceLaplacian            darcy;
      std::unique_ptr<Preconditioner> of_traces;
      std::optional<PieceLaplacian>   laplacian;
      std::vector<double>             volumes_at_faces;
      mutable std::vector<double>     rest;
    };
  } // namespace

  std::unique_ptr<Preconditioner>
  saddle_preconditioner(const SaddleOperator &system)
  {
    return std::make_unique<SaddlePreconditioner>(system);
  }
} // namespace xhdg::internal
