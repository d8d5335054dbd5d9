#include <xhdg/base/error.h>
#include <xhdg/internal/coefficients/antiderivative.h>
#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/physics/model/fluids.h>
#include <xhdg/internal/physics/model/heat.h>
#include <xhdg/internal/physics/model/immobile.h>
#include <xhdg/internal/physics/model/species.h>

namespace xhdg::internal
{
  namespace
  {
    /// A specific heat that has no value at zero is one of an absolute temperature. Its enthalpy is
    /// then counted from this.
    constexpr double room_temperature = 293.15;
    /// Nearer to zero than this, H(u) / u is taken for the specific heat at zero.
    constexpr double least_temperature = 1e-8;

    /// The integral of a formula in x, as a function that formulas can call and differentiate.
    class Enthalpy : public Lookup
    {
    public:
      Enthalpy(const Expression &specific_heat, const double origin)
        : Lookup(mixed(specific_heat.hash(), origin))
        , specific_heat(specific_heat)
        , integral(specific_heat, origin)
      {
      }

      double
      value(const Vec &arguments) const override
      {
        thread_local std::vector<double> one(1);
        one[0] = arguments[0];
        integral(one);
        return one[0];
      }

      Interval
      bounds(const Box & /*arguments*/) const override
      {
        return {-HUGE_VAL, HUGE_VAL};
      }

      Expression
      slope(const Expression &call, const int argument) const override
      {
        return argument == 0 ? substituted(specific_heat, var_x, call.argument(0)) : 0;
      }

    private:
      const Expression     specific_heat;
      const Antiderivative integral;
    };

    /// Returns H(u) / u for a specific heat that depends on u alone.
    Expression
    mean_specific_heat(const Expression &specific_heat, const int variable)
    {
      if (specific_heat.is_constant())
        return specific_heat;
      const auto at = [&](const Expression &value) {
        return substituted(specific_heat, variable, value);
      };
      const Expression u      = Expression::variable(variable);
      const double     origin = std::isfinite(at(0).number()) ? 0 : room_temperature;
      const double     first  = at(origin).number();
      const Expression enthalpy =
        first * origin +
        Expression::look_up(
          std::make_shared<const Enthalpy>(at(Expression::variable(var_x)), origin), u);
      // A comparison would make this count as a law that jumps.
      return Expression::make(Op::select, maximum(absolute(u) - least_temperature, 0), enthalpy / u,
                              first);
    }

    /// Returns a field times a formula. A C++ function can be multiplied by a number alone.
    Field
    multiplied(const Field &field, const Expression &factor)
    {
      FieldData data = field.data();
      if (data.callback && !factor.is_constant())
        throw InputError(
          "a Velocity that is a C++ function needs a Specific heat that is a number");
      if (data.callback)
        data.callback = Callback{data.callback->dim,
                                 [value = data.callback->value,
                                  by    = factor.number()](const Vec &x) { return by * value(x); },
                                 nullptr, data.callback->set_time};
      data.expression = factor * data.expression;
      return Field(data);
    }

    /// The equation of one material, or of the space outside all materials.
    struct HeatMedium
    {
      bool
      moves() const
      {
        return is_carried || !std::all_of(equation->velocity.begin(), equation->velocity.end(),
                                          [](const Field &c) { return c.data().is(0); });
      }

      Equation   *equation;
      std::string section;
      double      density;
      bool        is_carried = false;
      /// The number of the medium whose energy its velocity carries.
      int carrier = 0;
    };

    std::vector<HeatMedium>
    heat_media(Problem &own)
    {
      const std::vector<int>  fluids = fluids_of(own);
      std::vector<HeatMedium> media  = {
         {&own.equation, "Equation", own.equation.density.value_or(own.flow.density)}};
      for (Material &material : own.materials)
        media.push_back(
          {&material.equation, "Material " + material.name,
           material.equation.density.value_or(material.density.value_or(own.flow.density))});
      for (int m = 0; m < int(media.size()); ++m)
        {
          HeatMedium &medium = media[m];
          medium.is_carried  = own.flow.model != FlowModel::none && fluids[m] >= 0 &&
                              !flow_factor_in_fluid(*medium.equation).data().is(0);
          medium.carrier = fluids[m] >= 0 ? fluids[m] : m;
        }
      return media;
    }
  } // namespace

  Problem
  with_heat_capacities(Problem own, const int species)
  {
    const auto has_heat = [](const Material &material) {
      return material.equation.specific_heat.has_value();
    };
    if (!own.equation.specific_heat &&
        std::none_of(own.materials.begin(), own.materials.end(), has_heat))
      return own;

    const std::vector<HeatMedium> media            = heat_media(own);
    const int                     u                = first_species + species;
    const auto                    specific_heat_of = [](const HeatMedium &medium) {
      return medium.equation->specific_heat.value_or(1).data().expression;
    };
    for (const HeatMedium &medium : media)
      if (const std::optional<Field> &specific_heat = medium.equation->specific_heat)
        {
          const std::string name = specific_heat->data().origin + medium.section + "/Specific heat";
          if (!medium.equation->capacity.data().is(1))
            throw InputError(
              name +
              " and the Density make up the Capacity, which is given too; remove one of them");
          if (specific_heat->data().callback || specific_heat->data().is_exact)
            throw InputError(name + " must be a number or a formula");
          if (!(medium.density > 0 && std::isfinite(medium.density)))
            throw InputError(medium.section + "/Density must be positive");
          if (const Expression c = specific_heat_of(medium); c.is_constant() && !(c.number() > 0))
            throw InputError(name + " must be positive");
          medium.equation->capacity = multiplied(*specific_heat, medium.density);
        }
    for (const HeatMedium &medium : media)
      if (const Expression c = specific_heat_of(media[medium.carrier]);
          medium.moves() && !substituted(c, u, room_temperature).is_constant())
        own.equation.form = Form::advective;

    for (const HeatMedium &medium : media)
      {
        medium.equation->form     = own.equation.form;
        const HeatMedium &carrier = media[medium.carrier];
        if (!carrier.equation->specific_heat || !medium.moves())
          continue;
        const Expression c = specific_heat_of(carrier);
        const Expression factor =
          carrier.density * (own.equation.form == Form::advective ? c : mean_specific_heat(c, u));
        if (medium.is_carried)
          medium.equation->flow_factor_field =
            multiplied(flow_factor_in_fluid(*medium.equation), factor);
        for (Field &component : medium.equation->velocity)
          component = multiplied(component, factor);
      }
    return own;
  }
} // namespace xhdg::internal
