#include <xhdg/base/text.h>
#include <xhdg/results/measure.h>

namespace xhdg::internal
{
  namespace
  {
    /// |c| h / nu
    double
    cell_peclet(const Medium &medium, const Batch &batch, const int lane, const int piece)
    {
      const Points point(batch.element->dim, batch.box(lane), {batch.inner_point(piece)});
      Vec          transport{};
      for (int d = 0; d < point.dim; ++d)
        transport[d] = medium.velocity[d](point)[0] * batch.size[d];
      return norm(transport) / medium.diffusivity(point)[0];
    }

    /// The largest jump between u and the trace where convection dominates a cell, and a sentence
    /// about it.
    std::pair<double, std::string>
    roughest_place(const Context &context, const Solution &solution, const double noticeable)
    {
      double      worst = noticeable;
      std::string place;
      Matrix      traces;
      for (std::size_t b = 0; b < solution.states.size(); ++b)
        {
          const Batch &batch    = solution.skeleton->batches[b];
          const auto   consider = [&](const int lane, const int piece, const double jump) {
            if (!(jump > worst))
              return;
            const double peclet =
              cell_peclet(context.model.media[batch.slots[piece].medium], batch, lane, piece);
            if (peclet < 2)
              return;
            worst = jump;
            place = point_text(batch.box(lane).center(), context.model.dim) +
                    ", where the cell Peclet number is " + rounded_text(peclet, 3);
          };
          if (batch.cut)
            {
              for (const Skin &skin : batch.cut->cell.skins)
                {
                  SurfaceValues values =
                    skin_values(context.model, batch, solution.states[b], skin, skin.rule)[0];
                  std::transform(
                    values.u.begin(), values.u.end(), values.trace.begin(), values.u.begin(),
                    [](const double u, const double trace) { return std::abs(u - trace); });
                  consider(0, skin.piece,
                           skin.rule.integral(values.u) * batch.size[0] / batch.box(0).measure());
                }
              continue;
            }
          solution.skeleton->gather(b, solution.traces, traces);
          const int m = context.element.n_trace();
          for (int f = 0; f < batch.n_ports(); ++f)
            {
              add_product(traces.column_range(f * m, m), solution.states[b].u,
                          context.element.projections[f].t(), -1);
              for (int i = 0; i < m; ++i)
                for (int lane = 0; lane < batch.lanes(); ++lane)
                  consider(lane, 0, std::abs(traces(lane, f * m + i)));
            }
        }
      return {place.empty() ? 0 : worst, place};
    }

    void
    warn_of_layer(const Context            &context,
                  const Solution           &solution,
                  const Results            &results,
                  std::vector<std::string> &list)
    {
      const std::vector<Medium> &media = context.model.media;
      if (std::none_of(media.begin(), media.end(), std::mem_fn(&Medium::has_velocity)))
        return;
      std::pair<double, std::string> roughest;
      context.comm.together([&] {
        roughest = roughest_place(
          context, solution, 0.05 * (results.max - results.min) + 1e-9 * std::abs(results.max));
      });
      const double worst = context.comm.max(roughest.first);
      if (worst == 0)
        return;
      const int rank =
        int(context.comm.min(roughest.first == worst ? context.comm.rank() : context.comm.size()));
      list.push_back("A layer is not resolved near " +
                     context.comm.broadcast(roughest.second, rank) + ": u jumps by " +
                     rounded_text(worst, 2) +
                     " there. Use more cells, Mesh/Boundary refinements or Adaptivity.");
    }

    void
    warn_of_outflow(const Context            &context,
                    const Solution           &solution,
                    std::vector<std::string> &list)
    {
      const Model &model = context.model;
      if (std::none_of(
            model.boundaries.begin(), model.boundaries.end(),
            [](const BoundaryCondition &b) { return b.condition == Condition::neumann; }))
        return;
      std::vector<double> peclet(model.boundaries.size());
      for_each_boundary_sample(context, solution, [&](const BoundarySample &sample) {
        if (model.boundaries[sample.boundary].condition != Condition::neumann)
          return;
        const Medium &medium = model.media[sample.batch.slots[sample.piece].medium];
        const Points  points(model.dim, sample.batch.box(sample.lane), sample.rule.points,
                             sample.rule.normals);
        const std::vector<double> c_n = medium.normal_velocity(points);
        const std::vector<double> nu  = medium.diffusivity(points);
        for (std::size_t i = 0; i < nu.size(); ++i)
          peclet[sample.boundary] =
            std::max(peclet[sample.boundary], c_n[i] * norm(model.box.sizes()) / nu[i]);
      });
      context.comm.max(peclet);
      for (std::size_t id = 0; id < peclet.size(); ++id)
        if (peclet[id] > 10)
          list.push_back("The flow leaves through " + in_quotes(model.boundaries[id].name) +
                         " at a Peclet number of " + rounded_text(peclet[id], 3) +
                         ", where 'neumann' prescribes the total flux and so dams it. For a free "
                         "outflow use 'diffusive flux'.");
    }
  } // namespace

  std::vector<std::string>
  warnings(const Context &context, const Solution &solution, const Results &results)
  {
    std::vector<std::string> list;
    for (const LevelSet &level_set : context.model.level_sets)
      if (level_set.role == LevelSet::Role::material)
        {
          if (const MaterialResult &material = results.materials[level_set.id - 1];
              material.volume == 0)
            list.push_back("Material " + in_quotes(material.name) +
                           " fills no cell. It lies where its level set is negative, unless a "
                           "later material covers it.");
        }
      else
        {
          const std::string &name = context.model.boundaries[level_set.id].name;
          const auto         area = [&](const std::string &of) {
            return std::find_if(results.boundaries.begin(), results.boundaries.end(),
                                        [&](const BoundaryResult &b) { return b.name == of; })
              ->area;
          };
          const auto is_its_patch = [&](const LevelSet &other) {
            return std::count(other.parents.begin(), other.parents.end(), level_set.id) > 0 &&
                   area(context.model.boundaries[other.id].name) > 0;
          };
          if (area(name) == 0 && std::none_of(context.model.level_sets.begin(),
                                              context.model.level_sets.end(), is_its_patch))
            list.push_back("Boundary " + in_quotes(name) +
                           " touches no cell, so its condition has no effect. Check the sign and "
                           "the place of its " +
                           (level_set.parents.empty() ? "Level set." : "Where."));
        }
    warn_of_outflow(context, solution, list);
    warn_of_layer(context, solution, results, list);
    return list;
  }
} // namespace xhdg::internal
