// The members of the installed header custom_equation.h.

#include <xhdg/custom_equation.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/hdg/evaluation.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/io/field_files.h>
#include <xhdg/internal/io/files.h>
#include <xhdg/internal/physics/custom/custom_terms.h>
#include <xhdg/internal/physics/model/model.h>
#include <xhdg/internal/solvers/adaptivity/adaptive.h>
#include <xhdg/internal/solvers/time/time_stepper.h>

namespace xhdg::internal
{
  namespace
  {
    /// Returns the domain of a problem, and throws InputError if it has what a custom equation
    /// cannot use.
    Domain
    checked_domain(const Problem &problem, const Settings &settings)
    {
      const auto refuse_if = [](const bool is_set, const std::string &what) {
        if (is_set)
          throw InputError("a CustomEquation cannot be combined with " + what + "; remove that");
      };
      refuse_if(problem.flow.model != FlowModel::none, "a Flow");
      refuse_if(!problem.species.empty(), "Species");
      refuse_if(!problem.point_sources.empty(), "a Point source");
      refuse_if(problem.coordinates != Coordinates::cartesian, "Coordinates = axisymmetric");
      refuse_if(settings.adaptivity.every > 0, "Adaptivity/Every");
      refuse_if(settings.effective.diffusivity || settings.effective.permeability,
                "Effective/Properties");
      for (const Material &material : problem.materials)
        refuse_if(material.contact_resistance != 0, "the Contact resistance of " + material.name);
      for (const Boundary &boundary : problem.boundaries)
        refuse_if(
          boundary.condition != Boundary().condition || !boundary.value.data().expression.is(0),
          "the Condition or the Value of Boundary " + boundary.name + ", since it states its own");
      const Model model(problem, settings);
      refuse_if(model.moves(), "a shape that moves");
      return static_cast<const Domain &>(model);
    }
  } // namespace

  /// What a CustomSimulation is made of.
  struct CustomEngine
  {
    const Solution &
    solution() const
    {
      if (stepper)
        return stepper->solution;
      if (!loop || !loop->solution.dof_handler)
        throw InputError("there is no solution yet; call CustomSimulation::run() first");
      return loop->solution;
    }

    CustomPhysics               physics;
    std::optional<AdaptiveLoop> loop    = {};
    std::optional<TimeStepper>  stepper = {};
    std::map<Path, FieldFiles>  files   = {};
  };
} // namespace xhdg::internal

namespace xhdg
{
  using namespace internal;

  Formula::Formula(const double constant)
    : Formula(Expression(constant))
  {
  }

  Formula::Formula(const Expression &expression)
    : tree(std::make_shared<const Expression>(expression))
  {
  }

  Formula
  operator-(const Formula &a)
  {
    return Formula(-a.expression());
  }

  Formula
  operator+(const Formula &a, const Formula &b)
  {
    return Formula(a.expression() + b.expression());
  }

  Formula
  operator-(const Formula &a, const Formula &b)
  {
    return Formula(a.expression() - b.expression());
  }

  Formula
  operator*(const Formula &a, const Formula &b)
  {
    return Formula(a.expression() * b.expression());
  }

  Formula
  operator/(const Formula &a, const Formula &b)
  {
    return Formula(a.expression() / b.expression());
  }

  Formula
  apply(const std::string &text, const Formula &a, const Formula &b)
  {
    // The two arguments are parsed as the names of species.
    const Scope scope{3, {}, {"a", "b"}};
    return Formula(
      with_unknowns(parse_expression(text, scope, unknown_variables), [&](const int variable) {
        if (variable >= first_flow_variable)
          throw InputError(
            "the formula '" + text +
            "' holds a variable of the flow, which a custom equation has not; write it in a and b");
        return (variable == first_species + 1 ? b : a).expression();
      }));
  }

  CustomSimulation::CustomSimulation(std::shared_ptr<const CustomEquation> equation,
                                     const Problem                        &shape,
                                     const Settings                       &settings,
                                     MPI_Comm                              comm)
    : engine(new CustomEngine{
        {std::make_shared<CustomTerms>(std::move(equation), checked_domain(shape, settings)),
         settings, comm}})
  {
  }

  CustomSimulation::~CustomSimulation() = default;

  void
  CustomSimulation::run(const std::function<void()> &after_each)
  {
    CustomPhysics &physics = engine->physics;
    const auto     notify  = [&] {
      if (after_each)
        after_each();
    };
    engine->stepper.reset();
    std::shared_ptr<Mesh> mesh = Mesh::create(physics.discretization);
    if (physics.discretization.is_steady())
      {
        AdaptiveLoop &loop = engine->loop.emplace(
          physics.discretization,
          [&](std::shared_ptr<const CutDoFHandler> cells) {
            return physics.make_solver(std::move(cells));
          },
          std::move(mesh));
        while (loop.advance())
          notify();
        return;
      }
    for (TimeStepper &stepper =
           engine->stepper.emplace(physics, make_dof_handler(physics.discretization, *mesh));
         !stepper.is_finished(); notify())
      stepper.step();
  }

  double
  CustomSimulation::time() const
  {
    return engine->solution().time;
  }

  double
  CustomSimulation::resolution() const
  {
    return estimate_resolution(engine->physics, engine->solution()).value;
  }

  std::optional<double>
  CustomSimulation::value(const Quantity &quantity, const std::array<double, 3> &point) const
  {
    const CustomPhysics          &physics  = engine->physics;
    const Solution               &solution = engine->solution();
    const FormCache               form([&](CompiledForm &compiled_form, const Place &place) {
      compiled_form.report({"value"},
                                         quantity(physics.custom->state_at(compiled_form, place)).expression());
    });
    const std::vector<PointShare> pieces =
      locate(physics.discretization, *solution.dof_handler, {point});
    double sum = 0;
    physics.discretization.comm.together([&] {
      for (const PointShare &at : pieces)
        {
          const Batch &batch = solution.dof_handler->batches[at.batch];
          Evaluator    evaluator(batch, at.lane, at.piece, Rule{{at.place}, {1}, {}});
          sum +=
            at.share * form({Place::volume, batch.dof_ranges[at.piece].medium})
                         .evaluate(evaluator, shown_coefficients(batch, solution.states[at.batch]),
                                   {physics.time})[{"value"}][0];
        }
    });
    sum = physics.discretization.comm.sum(sum);
    return physics.discretization.comm.any(!pieces.empty()) ? std::optional(sum) : std::nullopt;
  }

  double
  CustomSimulation::integral(const Quantity &quantity, const std::string &on) const
  {
    const CustomPhysics &physics  = engine->physics;
    const Solution      &solution = engine->solution();
    const Domain        &domain   = physics.custom->domain;
    domain.is_boundary_name(on, "the integral");
    const FormCache form([&](CompiledForm &compiled_form, const Place &place) {
      if (domain.covers(on, place))
        compiled_form.report({"integral"},
                             quantity(physics.custom->state_at(compiled_form, place)).expression());
    });
    const auto      coefficients = [&](const Batch &batch) {
      return solved_coefficients(physics.discretization, batch, solution);
    };
    return Functionals(physics, form, *solution.dof_handler, coefficients, true)({"integral"})
      .total();
  }

  void
  CustomSimulation::write_fields(const std::filesystem::path &directory) const
  {
    const Solution              &solution       = engine->solution();
    const SpatialDiscretization &discretization = engine->physics.discretization;
    discretization.comm.on_root([&] { prepare_directory(directory); });
    FieldFiles &files =
      engine->files.try_emplace((directory / ".").lexically_normal(), directory).first->second;
    files.write({{&engine->physics, &solution}}, solution,
                discretization.is_steady() ? solution.cycle : solution.time);
  }
} // namespace xhdg
