#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/coupling/linearized_figure.h>

namespace xhdg::internal
{
  namespace
  {
    int
    position_in(const std::vector<std::string> &names, const std::string &name)
    {
      return int(std::find(names.begin(), names.end(), name) - names.begin());
    }
  } // namespace

  LinearizedFigure::LinearizedFigure(const CoupledSystem  &coupled_system,
                                     const Solution       &solution,
                                     const Results        &results,
                                     const FigureFormulas &formulas,
                                     const std::size_t     number)
    : coupled_system(coupled_system)
    , solution(solution)
    , values(columns(results))
    , measure([&coupled_system](CompiledForm &form, const Place & /*place*/) {
      form.report({"measure"}, coupled_system.domain.weight);
    })
  {
    std::map<std::string, Record::Key> keys;
    for (const Record::Leaf &leaf : record_of(results).leaves)
      keys[column_name(leaf.key)] = leaf.key;
    const Expression &formula = formulas.formulas[number].expression;
    for (const int variable : unknowns_in(formula))
      if (const double factor = formulas.value_of(formula.derivative(variable), values);
          std::isnan(factor + formulas.value_of(formula, values)) ||
          !add_column(keys.at(formulas.column_names[variable - first_input]), factor))
        is_complete = false;
  }

  int
  LinearizedFigure::boundary_number(const std::string &name) const
  {
    return position_in(coupled_system.domain.boundary_names, name);
  }

  int
  LinearizedFigure::material_number(const std::string &name) const
  {
    return position_in(coupled_system.domain.material_names, name);
  }

  LinearizedFigure::Region
  LinearizedFigure::volume_of(const int material) const
  {
    return [&domain = coupled_system.domain, material](const Place &place) {
      return !place.is_surface() && (material < 0 || domain.material_of[place.medium] == material);
    };
  }

  double
  LinearizedFigure::box_volume() const
  {
    const Domain &domain = coupled_system.domain;
    return domain.box.measure() * Program({domain.weight}).value_at(domain.box.center());
  }

  bool
  LinearizedFigure::add_column(const Record::Key &key, const double factor)
  {
    if (key[0] == "flow")
      return add_flow_column(key, factor);
    if (key[0] == "species")
      return add_species_column(coupled_system.species_number(key[1]), "species." + key[1] + ".",
                                {key.begin() + 2, key.end()}, factor);
    if (key[0] != "integrals")
      return add_species_column(0, "", key, factor);

    const std::vector<Integral> &list = coupled_system.integrals;
    const std::size_t            number =
      std::find_if(list.begin(), list.end(),
                   [&](const Integral &own) { return own.name == key[1]; }) -
      list.begin();
    for (std::size_t g = 0; g < coupled_system.equation_blocks.size(); ++g)
      {
        if (g == user_forms.size())
          user_forms.emplace_back(list, coupled_system, g, solution);
        integrals.push_back({g, &user_forms[g].form, UserIntegrals::label(number),
                             [](const Place & /*place*/) { return true; }, factor, true});
      }
    return true;
  }

  bool
  LinearizedFigure::add_species_column(const int          species,
                                       const std::string &prefix,
                                       const Record::Key &key,
                                       const double       factor)
  {
    const bool         is_regional = key[0] == "boundaries" || key[0] == "materials";
    const std::string  stem        = prefix + (is_regional ? key[0] + "." + key[1] + "." : "");
    const std::string &name        = key[is_regional ? 2 : 0];
    const int          boundary    = key[0] == "boundaries" ? boundary_number(key[1]) : -1;
    const int          material    = key[0] == "materials" ? material_number(key[1]) : -1;
    const Region region      = boundary < 0 ? volume_of(material) : [boundary](const Place &place) {
      return place.boundary == boundary;
    };
    const auto   add_measure = [&](const double own) {
      integrals.push_back({0, &measure, {"measure"}, region, own});
    };
    if (name == "area" || name == "volume")
      {
        add_measure(factor);
        return true;
      }
    if (coupled_system.discretization().element.n_scalars == 0)
      return false;

    const std::pair<std::size_t, int> owner = coupled_system.place_of_species(species);
    const EquationBlock              &block = *coupled_system.equation_blocks[owner.first];
    const int                         field = owner.second;
    const auto                        add   = [&](const Label &term, const double own) {
      integrals.push_back({owner.first, &block.figures, term, region, own});
    };
    const auto add_point = [&](const Vec &x) {
      points.push_back({owner.first, {Quantity::value, field}, x, material, factor});
    };

    if (name == "integral" || name == "flux")
      add({name == "flux" ? "flux" : "integral", field}, factor);
    else if (name == "mean_flux")
      add({"mean_flux", field, std::stoi(key[1])}, factor / box_volume());
    else if (name == "mean")
      {
        const double size = values.at(stem + (boundary < 0 ? "volume" : "area"));
        add({"integral", field}, factor / size);
        add_measure(-factor * values.at(stem + name) / size);
      }
    else if (name == "bulk")
      {
        const Solution &own = coupled_system.solution_of(owner.first, solution);
        const double    rate =
          Functionals(block, block.figures, *own.dof_handler,
                      [&](const Batch &batch) {
                        return solved_coefficients(block.discretization, batch, own);
                      })({"flow_rate", field})
            .boundaries[boundary];
        add({"carried", field}, factor / rate);
        add({"flow_rate", field}, -factor * values.at(stem + name) / rate);
      }
    else if (name == "probes")
      add_point(coupled_system.given_problem.probes[std::stoul(key[1])]);
    else if (name != "min" && name != "max")
      return false;
    // On a Dirichlet boundary an extremum is that of the data.
    else if (boundary < 0 || !block.model_of(field).boundaries[boundary].gives_trace())
      {
        Vec x{};
        for (int d = 0; d < coupled_system.domain.dim; ++d)
          x[d] = values.at(stem + name + "_at." + "xyz"[d]);
        add_point(x);
      }
    return true;
  }

  bool
  LinearizedFigure::add_flow_column(const Record::Key &key, const double factor)
  {
    const Incompressible &flow   = *coupled_system.flow;
    const Domain         &domain = coupled_system.domain;
    if (key[1] == "mean_velocity")
      integrals.push_back({0,
                           &flow.flow_figures,
                           {"velocity", 0, std::stoi(key[2])},
                           volume_of(-1),
                           factor / box_volume()});
    if (key[1] == "probes")
      points.push_back({0,
                        key[3] == "pressure" ?
                          Quantity{Quantity::multiplier} :
                          Quantity{Quantity::value, flow.forms->first_field() + std::stoi(key[4])},
                        coupled_system.given_problem.probes[std::stoul(key[2])], -1, factor});
    if (key[1] != "boundaries")
      return key[1] == "mean_velocity" || key[1] == "probes";

    const int    boundary = boundary_number(key[2]);
    const int    material = material_number(key[2]);
    const Region wall     = [&domain, boundary, material](const Place &place) {
      if (boundary < domain.n_boundaries)
        return place.boundary == boundary;
      return place.other >= 0 && std::max(domain.material_of[place.medium],
                                              domain.material_of[place.other]) == material;
    };
    const auto add = [&](const Label &term, const double own) {
      integrals.push_back({0, &flow.flow_figures, term, wall, own});
    };
    const std::string &name = key[3];
    if (const bool is_force = name == "force"; is_force || name == "torque")
      {
        const int axis = key.size() > 4 ? std::stoi(key[4]) : 2;
        // A body of revolution has a force along its axis alone.
        if (domain.is_axisymmetric() && !(is_force && axis == 1))
          return true;
        const Label load{is_force ? "force" : "torque", 0, axis};
        add(load, factor);
        add({is_force ? "unit_force" : "unit_torque", 0, axis},
            factor * flow.fluid->pressure_level);
        if (boundary == domain.n_boundaries)
          integrals.push_back({0, &flow.flow_figures, load, volume_of(material), factor});
      }
    else if (name == "area" || name == "flow_rate")
      add({name == "area" ? "measure" : "flow_rate"}, factor);
    else
      {
        const double area = values.at("flow.boundaries." + key[2] + ".area");
        add({name == "mean_shear" ? "shear" : "pressure"}, factor / area);
        add({"measure"}, -factor * values.at(column_name(key)) / area);
      }
    return true;
  }

  FormCache::Writer
  LinearizedFigure::integrand(const std::size_t block, const bool has_user_integrals) const
  {
    return [this, block, has_user_integrals](CompiledForm &form, const Place &place) {
      Expression sum;
      for (const IntegralTerm &term : integrals)
        if (term.block == block && term.factor != 0 && (has_user_integrals || !term.is_users) &&
            term.region(place))
          {
            term.form->write(form, place);
            sum = sum + term.factor * form.take_report(term.label);
          }
      form.report(label, sum);
    };
  }

  bool
  LinearizedFigure::depends_on(const std::size_t block) const
  {
    return std::any_of(points.begin(), points.end(),
                       [&](const PointTerm &term) { return term.block == block; }) ||
           std::any_of(integrals.begin(), integrals.end(), [&](const IntegralTerm &term) {
             return term.block == block && term.form != &measure;
           });
  }
} // namespace xhdg::internal
