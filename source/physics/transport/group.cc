#include <xhdg/fe/point_values.h>
#include <xhdg/physics/transport/group.h>

namespace xhdg::internal
{
  namespace
  {
    /// Such as "A_q" for the species A, and "q" where there are no species.
    std::string
    array_name(const Model &model, const std::string &kind)
    {
      return model.species_name.empty() ? kind : model.species_name + "_" + kind;
    }
  } // namespace

  Unknown
  unknown_of(const Model &model)
  {
    Unknown u{model.species_name.empty() ? "u" : model.species_name, {}};
    for (const BoundaryCondition &boundary : model.boundaries)
      u.is_fixed_on.push_back(boundary.gives_trace());
    for (const Medium &medium : model.media)
      if (const Coefficient &outer = model.media[0].solubility; model.mean_gradient != Vec{})
        u.mean_gradients.push_back(
          scaled(model.mean_gradient, medium.solubility.is_uniform() && outer.is_uniform() ?
                                        medium.solubility.uniform_value() / outer.uniform_value() :
                                        1));
    return u;
  }

  std::vector<std::string>
  Group::output_names() const
  {
    std::vector<std::string> names;
    for (int field = 0; field < context.element.n_scalars; ++field)
      {
        names.push_back(context.fields[field].name);
        names.insert(names.end(), context.layout.dim, array_name(model_of(field), "q"));
        names.push_back(context.fields[field].name + "_star");
      }
    return names;
  }

  OutputRows
  Group::output_values(const Batch            &batch,
                       const BatchState       &state,
                       const int               lane,
                       const int               piece,
                       const std::vector<Vec> &points) const
  {
    OutputRows rows;
    for (int field = 0; field < context.element.n_scalars; ++field)
      {
        const PointValues values(batch, state, lane, piece, points, field);
        rows.push_back(values.u);
        for (int d = 0; d < context.layout.dim; ++d)
          rows.emplace_back(&values.q(0, d), &values.q(0, d) + points.size());
        rows.push_back(values.u_star);
      }
    return rows;
  }

  std::vector<std::string>
  Group::boundary_output_names() const
  {
    std::vector<std::string> names;
    for (int field = 0; field < context.element.n_scalars; ++field)
      names.insert(names.end(),
                   {context.fields[field].name, array_name(model_of(field), "normal_flux")});
    return names;
  }

  std::vector<const Coefficient *>
  Group::data_in_time() const
  {
    std::vector<const Coefficient *> all;
    for (int field = 0; field < context.element.n_scalars; ++field)
      for (const Coefficient *const datum : model_of(field).data())
        all.push_back(datum);
    return all;
  }

  double
  Group::growth_rate() const
  {
    double rate = 0;
    for (int field = 0; field < context.element.n_scalars; ++field)
      rate = std::max(rate, model_of(field).growth_rate(context.settings.time.end_time));
    return rate;
  }

  void
  combine_estimates(const std::vector<const Solution *> &parts, Solution &whole)
  {
    Resolution worst;
    double     energy = 0;
    for (const Solution *const part : parts)
      {
        const Resolution own = part->resolution.value_or(Resolution());
        energy               = std::max(energy, own.energy);
        if (own.value >= worst.value)
          worst = own;
      }
    worst.energy     = energy;
    whole.resolution = worst;

    whole.indicators.clear();
    for (const Batch &batch : whole.skeleton->batches)
      whole.indicators.emplace_back(batch.lanes());
    double square = 0;
    for (const Solution *const part : parts)
      {
        const double own    = part->resolution.value_or(Resolution()).energy;
        const double factor = std::isnormal(own) ? energy / own : 1;
        square += factor * std::pow(part->estimate.value_or(0), 2);
        for (std::size_t b = 0; b < whole.indicators.size(); ++b)
          for (std::size_t lane = 0; lane < whole.indicators[b].size(); ++lane)
            whole.indicators[b][lane] += factor * part->indicators[b][lane];
      }
    whole.estimate = std::sqrt(square);
  }
} // namespace xhdg::internal
