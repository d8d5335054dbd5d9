#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/data/refined_rule.h>
#include <xhdg/internal/physics/diagnostics/warnings.h>

#include <set>

namespace xhdg::internal
{
  namespace
  {
    /// A peak is hidden if it is so many times higher than all that a cell's points show.
    constexpr double hidden_height = 1.5;

    /// Hidden peaks matter from this share of a coefficient's integral on.
    constexpr double noticeable_share = 0.02;

    /// The relative accuracy that is enough to tell.
    constexpr double rough_accuracy = 1e-3;

    /// The integral of |f| by a rule, and its largest value. What is not finite is passed over.
    std::array<double, 2>
    size_of(const Program &f, const Box &box, const Rule &rule)
    {
      const std::vector<double> values = f.values_at(Points(box.dimension(), box, rule.points), 0);
      std::array<double, 2>     size{};
      for (int i = 0; i < rule.size(); ++i)
        if (std::isfinite(values[i]))
          size = {size[0] + rule.weights[i] * std::abs(values[i]),
                  std::max(size[1], std::abs(values[i]))};
      return size;
    }

    /// The integral of a formula over a medium, how much of it is hidden, and where the most is.
    struct Search
    {
      double total  = 0;
      double hidden = 0;
      double most   = 0;
      Vec    place{};

      void
      add(const Profile &profile, const Batch &batch, const int lane, const int piece)
      {
        const Box                 box      = batch.box(lane);
        const int                 n_points = batch.element->degree + 2;
        const std::vector<Sector> sectors  = batch.sectors(piece);
        if (!profile.is_rough_on(box, n_points, rough_accuracy))
          {
            total += size_of(profile.program, box,
                             {{batch.inner_point(piece)}, {batch.dof_ranges[piece].volume}, {}})[0];
            return;
          }

        Rule rule = batch.rule(piece);
        // The faces' points see what lies at the rim.
        for (const Sector &sector : sectors)
          for (const Vec &x : sector.grid(2))
            rule.append({{x}, {0}, {}});
        const std::array<double, 2> seen = size_of(profile.program, box, rule);
        const std::array<double, 2> real = size_of(
          profile.program, box, refined_rule(profile, {box, sectors}, 0, rough_accuracy).rule);
        total += real[0];
        const double missed = real[1] > hidden_height * seen[1] ?
                                std::abs(real[0] - seen[0]) :
                                std::max(seen[0] - hidden_height * real[0], 0.);
        hidden += missed;
        if (missed > most)
          {
            most  = missed;
            place = box.center();
          }
      }
    };

    std::optional<std::string>
    place_of_hidden_peak(const Model                 &model,
                         const SpatialDiscretization &discretization,
                         const CutDoFHandler         &dof_handler,
                         const int                    medium,
                         const Expression            &formula)
    {
      if (is_smooth_everywhere(formula, model.box, {}, discretization.cell_size(0),
                               discretization.element.degree + 2, rough_accuracy / 100))
        return {};
      Search search;
      discretization.comm.together([&] {
        const Profile profile(formula);
        for (const Batch &batch : dof_handler.batches)
          for (int piece = 0; piece < int(batch.dof_ranges.size()); ++piece)
            for (int lane = 0; lane < batch.lanes() && batch.dof_ranges[piece].medium == medium;
                 ++lane)
              search.add(profile, batch, lane, piece);
      });
      const double total = discretization.comm.sum(search.total);
      if (!(discretization.comm.sum(search.hidden) > noticeable_share * total))
        return {};
      return discretization.comm.broadcast(point_text(search.place, model.dim),
                                           discretization.comm.rank_of_max(search.most));
    }
  } // namespace

  std::vector<std::string>
  hidden_feature_warnings(const Model                 &model,
                          const SpatialDiscretization &discretization,
                          const CutDoFHandler         &dof_handler)
  {
    std::vector<std::string> list;
    std::set<std::string>    named;
    for (int m = 0; m < int(model.media.size()); ++m)
      for (const Coefficient *const coefficient : model.media[m].coefficients())
        {
          const Expression  &typed = coefficient->data().expression;
          const std::string &name  = coefficient->label();
          if (!depends_on(typed, space_variables) || named.count(name) > 0 ||
              (m < model.n_materials() && !model.zones[m].nodes.empty()))
            continue;
          if (has_moving_jump(typed))
            {
              named.insert(name);
              list.push_back(
                name +
                " has a jump that moves. It cuts no cells, so the error there falls only as the "
                "cell size does. Compare with a finer mesh, or smooth the jump over a few cells.");
              continue;
            }

          // A thin layer can block the flux as well as carry it.
          const Expression           formula = substituted(typed, var_t, model.time);
          std::optional<std::string> place =
            place_of_hidden_peak(model, discretization, dof_handler, m, formula);
          if (!place && coefficient == &model.media[m].diffusivity)
            place = place_of_hidden_peak(model, discretization, dof_handler, m, 1 / formula);
          if (place && named.insert(name).second)
            list.push_back("The mesh is too coarse for " + name +
                           ", which has a peak or a dip near " + *place +
                           " that is narrower than the cells show. Use Mesh/Refinement region "
                           "there, or type it as a jump with if().");
        }
    return list;
  }
} // namespace xhdg::internal
