#include <xhdg/physics/flow/saddle_operator.h>

#include <algorithm>
#include <cstdlib>

namespace xhdg::internal
{
  namespace
  {
    double
    knob(const char *name, double value)
    {
      const char *t = std::getenv(name);
      return t ? std::atof(t) : value;
    }

    /// The mean velocity that a unit force would give in each piece if there were no pressure.
    std::vector<double>
    permeabilities(const SaddleOperator &system)
    {
      const PieceGraph &graph = system.graph;
      const double      reach =
        dot(system.context.layout.box.sizes(), system.context.layout.box.sizes());
      std::vector<double> viscosities;
      std::vector<double> drags;
      std::vector<double> volumes;
      for (const PieceGraph::Node &node : graph.nodes)
        {
          viscosities.push_back(node.viscosity);
          volumes.push_back(node.volume);
          // Between two walls, Poiseuille's flow has this drag.
          drags.push_back(node.volume == 0 ?
                            0 :
                            node.viscosity * (3 * node.wall_area * node.wall_area / node.volume +
                                              node.volume / reach) +
                              system.fluid.density * system.shift * node.volume);
        }
      const PieceLaplacian friction(system.context.comm, graph, viscosities, drags);
      std::vector<double>  on_faces;
      std::vector<double>  result = friction.solve(volumes.data(), on_faces);
      for (std::size_t k = 0; k < result.size(); ++k)
        result[k] =
          volumes[k] > 0 ? knob("KM", 1) * std::max(result[k], volumes[k] / friction.totals[k]) : 1;
      return result;
    }

    /**
     * The inverse of the Schur complement is taken to be the sum of three pressures that a source
     * of volume causes: by viscosity where it is; by Darcy's law between walls, or against the
     * inertia of a short step; and by carrying that Darcy flow along.
     */
    class SaddlePreconditioner : public Preconditioner
    {
    public:
      explicit SaddlePreconditioner(const SaddleOperator &system)
        : system(system)
        , darcy(system.context.comm,
                system.graph,
                permeabilities(system),
                std::vector<double>(system.graph.nodes.size()))
        , of_traces(two_level_preconditioner(system.matrix, system.skeleton))
      {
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
      std::vector<double>
      pressures_of(const double *const sources) const
      {
        static const double ka = knob("KA", 1), kc = knob("KC", 1), ki = knob("KI", 1);
        std::vector<double> on_faces;
        std::vector<double> pressures = darcy.solve(sources, on_faces);
        for (std::size_t k = 0; k < pressures.size(); ++k)
          {
            const PieceGraph::Node &node = system.graph.nodes[k];
            if (system.is_idle[k])
              {
                pressures[k] = 0;
                continue;
              }
            double carried = 0 * ki;
            for (const PieceGraph::Opening &opening : node.openings)
              carried += opening.flow_rate *
                         ((opening.face >= 0 ? on_faces[opening.face] : 0) - pressures[k]);
            const double viscosity = ka * node.viscosity * (system.fluid.has_full_stress ? 2 : 1);
            pressures[k] += (sources[k] * viscosity +
                             kc * system.fluid.inertia * darcy.conductivities[k] * carried) /
                            (node.volume + viscosity * std::abs(system.own_terms[k]));
          }
        return pressures;
      }

      const SaddleOperator                 &system;
      const PieceLaplacian                  darcy;
      const std::unique_ptr<Preconditioner> of_traces;
      mutable std::vector<double>           rest;
    };
  } // namespace

  std::unique_ptr<Preconditioner>
  saddle_preconditioner(const SaddleOperator &system)
  {
    return std::make_unique<SaddlePreconditioner>(system);
  }
} // namespace xhdg::internal
