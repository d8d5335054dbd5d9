#include <xhdg/internal/base/box.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/results/record.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    Record::Key
    operator/(Record::Key parent, const std::string &name)
    {
      parent.push_back(name);
      return parent;
    }

    void
    add_all(Record                                                           &record,
            const Record::Key                                                &parent,
            const std::vector<std::pair<std::string, std::optional<double>>> &numbers)
    {
      for (const auto &[name, number] : numbers)
        record.add_number(parent / name, number);
    }

    void
    add_vector(Record &record, const Record::Key &key, const Vec &vector, const int dim)
    {
      for (int d = 0; d < dim; ++d)
        record.add_number(key / std::to_string(d), vector[d]);
    }

    /// Adds the places of the extrema of a region or a species.
    template <typename Figures>
    void
    add_places(Record &record, const Record::Key &parent, const Figures &figures, const int dim)
    {
      add_vector(record, parent / "min_at", figures.min_at.value_or(Vec{NAN, NAN, NAN}), dim);
      add_vector(record, parent / "max_at", figures.max_at.value_or(Vec{NAN, NAN, NAN}), dim);
    }

    /// Adds what Results and SpeciesResult have in common.
    template <typename Figures>
    void
    add_details(Record &record, const Record::Key &parent, const Figures &figures, const int dim)
    {
      add_places(record, parent, figures, dim);
      for (const BoundaryResult &boundary : figures.boundaries)
        {
          add_all(record, parent / "boundaries" / boundary.name,
                  {{"area", boundary.area},
                   {"flux", boundary.flux},
                   {"mean", boundary.mean},
                   {"bulk", boundary.bulk},
                   {"min", boundary.min},
                   {"max", boundary.max}});
          add_places(record, parent / "boundaries" / boundary.name, boundary, dim);
        }
      record.close(parent / "boundaries");
      for (const MaterialResult &material : figures.materials)
        {
          add_all(record, parent / "materials" / material.name,
                  {{"volume", material.volume},
                   {"integral", material.integral},
                   {"mean", material.mean},
                   {"min", material.min},
                   {"max", material.max}});
          add_places(record, parent / "materials" / material.name, material, dim);
        }
      record.close(parent / "materials");
      for (std::size_t i = 0; i < figures.probes.size(); ++i)
        record.add_number(parent / "probes" / std::to_string(i), figures.probes[i]);
      record.close(parent / "probes");
      if (const std::optional<Errors> &errors = figures.errors)
        add_all(record, parent / "errors",
                {{"u", errors->u},
                 {"q", errors->q},
                 {"u_star", errors->u_star},
                 {"energy", errors->energy}});
      add_vector(record, parent / "mean_flux", figures.mean_flux, dim);
    }

    void
    add_effective(Record                &record,
                  const Record::Key     &top,
                  const EffectiveResult &effective,
                  const int              dim)
    {
      record.add_number(top / "porosity", effective.porosity);
      for (const auto &[name, rows] : {std::pair("diffusivity", effective.diffusivity),
                                       {"permeability", effective.permeability}})
        for (int d = 0; d < dim; ++d)
          add_vector(record, top / name / std::to_string(d), rows[d], dim);
      add_vector(record, top / "tortuosity", effective.tortuosity, dim);
    }

    void
    add_flow(Record &record, const FlowResult &flow, const int dim)
    {
      const Record::Key top = {"flow"};
      add_vector(record, top / "mean_velocity", flow.mean_velocity, dim);
      if (flow.driving_force)
        add_vector(record, top / "driving_force", *flow.driving_force, dim);
      add_all(record, top,
              {{"max_speed", flow.max_speed},
               {"balance", flow.balance},
               {"iterations", flow.iterations},
               {"nonlinear_iterations", flow.nonlinear_iterations}});
      record.add_text(top / "solver", flow.solver == Method::direct ? "direct" : "iterative");
      if (flow.velocity_error || flow.pressure_error)
        add_all(record, top / "errors",
                {{"velocity", flow.velocity_error}, {"pressure", flow.pressure_error}});

      for (std::size_t i = 0; i < flow.probes.size(); ++i)
        {
          const FlowValue value = flow.probes[i].value_or(FlowValue{{NAN, NAN, NAN}});
          add_vector(record, top / "probes" / std::to_string(i) / "velocity", value.velocity, dim);
          record.add_number(top / "probes" / std::to_string(i) / "pressure", value.pressure);
        }
      record.close(top / "probes");

      for (const FlowBoundaryResult &boundary : flow.boundaries)
        {
          const Record::Key key = top / "boundaries" / boundary.name;
          add_vector(record, key / "force", boundary.force, dim);
          if (dim == 2)
            record.add_number(key / "torque", boundary.torque[2]);
          else
            add_vector(record, key / "torque", boundary.torque, dim);
          add_all(record, key,
                  {{"flow_rate", boundary.flow_rate},
                   {"mean_pressure", boundary.mean_pressure},
                   {"mean_shear", boundary.mean_shear},
                   {"area", boundary.area}});
        }
      record.close(top / "boundaries");
    }
  } // namespace

  void
  Record::add_number(const Key &key, const std::optional<double> number)
  {
    std::string text = "null";
    if (number && std::isfinite(*number))
      text = std::abs(*number) < 1e15 && *number == std::round(*number) ?
               std::to_string(std::lround(*number)) :
               exact_text(*number);
    leaves.push_back({key, text, Kind::literal});
  }

  void
  Record::close(const Key &key)
  {
    if (leaves.empty() || leaves.back().key.size() < key.size() ||
        !std::equal(key.begin(), key.end(), leaves.back().key.begin()))
      leaves.push_back({key, is_list(key, key.size()) ? "[]" : "{}", Kind::literal});
  }

  std::string
  Record::operator[](const Key &key) const
  {
    const auto leaf =
      std::find_if(leaves.begin(), leaves.end(), [&](const Leaf &l) { return l.key == key; });
    return leaf == leaves.end() ? "" : leaf->value;
  }

  Record
  record_of(const Results &results)
  {
    const int dim = results.dimension;
    Record    record;
    for (const FigureResult &figure : results.figures)
      {
        const Record::Key key = {"figures", figure.name};
        record.add_number(key / "value", figure.value);
        if (figure.is_met)
          {
            record.add_number(key / "error", figure.error);
            record.add_flag(key / "met", *figure.is_met);
          }
        for (const auto &[variable, derivative] : figure.gradient)
          record.add_number(key / "gradient" / variable, derivative);
      }
    record.close({"figures"});
    if (const std::optional<AccuracyResult> &chosen = results.accuracy)
      add_all(record, {"accuracy"},
              {{"solves", chosen->solves},
               {"seconds", chosen->seconds},
               {"degree", chosen->degree},
               {"flow_degree", chosen->flow_degree},
               {"time_tolerance", chosen->time_tolerance}});
    add_all(record, {},
            {{"cell_size", results.cell_size},
             {"cells", results.cells},
             {"cut_cells", results.cut_cells},
             {"smallest_cut_fraction", results.smallest_cut_fraction},
             {"quadrature_defect", results.quadrature_defect},
             {"trace_unknowns", results.trace_unknowns},
             {"load_imbalance", results.load_imbalance}});
    record.add_text({"solver"}, results.solver == Method::direct ? "direct" : "iterative");
    add_all(record, {},
            {{"iterations", results.iterations},
             {"nonlinear_iterations", results.nonlinear_iterations},
             {"time", results.time},
             {"steps", results.steps},
             {"cycles", results.cycles},
             {"volume", results.volume},
             {"integral", results.integral},
             {"min", results.min},
             {"max", results.max},
             {"balance", results.balance},
             {"resolution", results.resolution}});
    if (!results.time_scheme.empty())
      {
        record.add_text({"time_scheme"}, results.time_scheme);
        record.add_number({"time_order"}, results.time_order);
      }
    if (results.estimate)
      record.add_number({"estimate"}, results.estimate);
    add_details(record, {}, results, dim);
    for (const IntegralResult &integral : results.integrals)
      record.add_number({"integrals", integral.name}, integral.value);
    record.close({"integrals"});
    for (const SpeciesResult &own : results.species)
      {
        add_all(record, {"species", own.name},
                {{"integral", own.integral},
                 {"min", own.min},
                 {"max", own.max},
                 {"balance", own.balance}});
        add_details(record, {"species", own.name}, own, dim);
        if (own.effective)
          add_effective(record, {"species", own.name, "effective"}, *own.effective, dim);
      }
    record.close({"species"});
    if (results.flow)
      add_flow(record, *results.flow, dim);
    for (const BodyResult &body : results.bodies)
      {
        const Record::Key key = {"bodies", body.name};
        add_vector(record, key / "position", body.position, dim);
        add_vector(record, key / "velocity", body.velocity, dim);
        if (dim == 2)
          record.add_number(key / "angular_velocity", body.angular_velocity[2]);
        else
          add_vector(record, key / "angular_velocity", body.angular_velocity, dim);
      }
    if (results.effective)
      add_effective(record, {"effective"}, *results.effective, dim);
    return record;
  }

  std::string
  column_name(Record::Key key)
  {
    if (key.size() > 1 && Record::is_list(key, key.size() - 1) &&
        (key[0] == "flow" || key[0] == "bodies" || key.end()[-2] == "min_at" ||
         key.end()[-2] == "max_at"))
      key.back() = "xyz"[std::stoi(key.back())];
    return join(key, ".");
  }
} // namespace xhdg::internal

std::map<std::string, double>
xhdg::columns(const Results &results)
{
  std::map<std::string, double> values;
  for (const internal::Record::Leaf &leaf : internal::record_of(results).leaves)
    if (leaf.kind == internal::Record::Kind::literal && !leaf.is_empty_group())
      {
        // The text "null" leaves the value at NaN.
        double &value = values[internal::column_name(leaf.key)] = leaf.value == "true"  ? 1 :
                                                                  leaf.value == "false" ? 0 :
                                                                                          NAN;
        std::from_chars(leaf.value.data(), leaf.value.data() + leaf.value.size(), value);
      }
  return values;
}
