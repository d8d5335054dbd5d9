#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/whole_kernel.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    std::vector<Unknown>
    fields_of(const std::vector<std::shared_ptr<Terms>> &terms)
    {
      std::vector<Unknown> fields;
      for (const std::shared_ptr<Terms> &own : terms)
        for (Unknown &field : own->fields())
          fields.push_back(std::move(field));
      return fields;
    }

    /// Returns the evaluators that the residual at a point needs. Most of an affine residual
    /// vanishes at constants.
    Evaluators
    residual_evaluators(const Equations &equations, const Batch &batch, const Linearization &point)
    {
      Evaluators evaluators(equations, equations.residual, batch);
      evaluators.is_reduced              = equations.is_reduced(batch);
      const std::vector<Unknown> &fields = equations.discretization.fields;
      if (point.constants != nullptr && point.shift == 0 &&
          std::all_of(fields.begin(), fields.end(),
                      [](const Unknown &field) { return field.mean_gradients.empty(); }))
        evaluators.is_needed =
          [are_zero = std::count(point.constants->begin(), point.constants->end(), 0.) ==
                      long(fields.size())](const Place & /*place*/, const CompiledForm &form) {
            return !(are_zero ? form.vanishes_at_zero : form.vanishes_at_constants);
          };
      return evaluators;
    }

    /// Adds up the moments of a residual. It gathers the coefficients only if some evaluator needs
    /// them.
    struct MomentSum
    {
      void
      operator()(Evaluator &evaluator, const CompiledForm &form)
      {
        if (!moments)
          {
            y.emplace(equations.coefficients_at(*evaluator.batch, point));
            moments.emplace(*evaluator.batch);
          }
        form.integrate(evaluator, y.value(), {equations.time, point.shift}, *moments);
      }

      const Equations           &equations;
      const Linearization       &point;
      std::optional<BatchVector> y       = {};
      std::optional<BatchVector> moments = {};
    };
  } // namespace

  Equations::Equations(Layout                              layout,
                       std::vector<std::shared_ptr<Terms>> terms,
                       const Settings                     &settings,
                       MPI_Comm                            comm)
    : terms(std::move(terms))
    , discretization(std::move(layout), fields_of(this->terms), settings, comm)
    , tables(discretization.element.spaces, discretization.element.degree)
  {
    for (int boundary = 0; boundary < discretization.layout.n_boundaries; ++boundary)
      for (int medium = 0; medium < discretization.layout.n_media(); ++medium)
        {
          // The sum takes the name of the first profile that varies.
          Coefficient sum;
          for (const std::shared_ptr<Terms> &own : this->terms)
            if (const Coefficient profile = own->boundary_profile(boundary, medium);
                !profile.is_uniform())
              {
                const Coefficient &named = sum.is_zero() ? profile : sum;
                sum                      = {{sum.data().expression + profile.data().expression,
                                             {},
                                             false,
                                             named.data().origin},
                                            named.label()};
              }
          profiles.push_back(sum);
        }
  }

  const FormCache &
  Equations::form_of(void (Terms::*const write)(CompiledForm &, const Place &) const)
  {
    return make_form([this, write](CompiledForm &form, const Place &place) {
      for (const std::shared_ptr<Terms> &own : terms)
        (*own.*write)(form, place);
    });
  }

  void
  Equations::clear_forms()
  {
    for (FormCache &form : forms)
      form.clear();
  }

  void
  Equations::set_time(const double new_time)
  {
    time = new_time;
    for (const std::shared_ptr<Terms> &own : terms)
      own->set_time(time);
    for (Coefficient &profile : profiles)
      profile.set_time(time);
  }

  std::vector<const Coefficient *>
  Equations::data() const
  {
    std::vector<const Coefficient *> all;
    for (const std::shared_ptr<Terms> &own : terms)
      for (const Coefficient *const datum : own->data())
        all.push_back(datum);
    return all;
  }

  Rule
  Equations::surface_rule(const Batch &batch, const ImmersedSurface &surface) const
  {
    if (surface.other >= 0)
      return surface.rule;
    const Coefficient &profile = profiles[surface.boundary * discretization.layout.n_media() +
                                          batch.dof_ranges[surface.piece].medium];
    return discretization.data_rules.surface_rule(batch, surface, profile,
                                                  profile.data().expression);
  }

  FacePieceRule
  Equations::face_piece_rule(const Batch &batch, const BoundaryFacePiece &face_piece) const
  {
    const Coefficient &profile = profiles[face_piece.boundary * discretization.layout.n_media() +
                                          place_of(batch, face_piece).medium];
    return discretization.data_rules.face_piece_rule(batch, face_piece.lane, face_piece.face_piece,
                                                     profile, profile.data().expression);
  }

  ResidualProperties
  Equations::properties(const CutDoFHandler &dof_handler) const
  {
    unsigned of_values      = 0;
    unsigned of_derivatives = 0;
    discretization.comm.together([&] {
      for (const Batch &batch : dof_handler.batches)
        {
          Evaluators evaluators = residual_evaluators(*this, batch, {});
          evaluators.is_needed  = [&](const Place  &/*place*/, const CompiledForm &form) {
            of_values |= form.value_dependence;
            of_derivatives |= form.derivative_dependence;
            return false;
          };
          evaluators.of_cell(nullptr);
          for (const BoundaryFacePiece &face_piece : boundary_face_pieces_of(dof_handler, batch))
            evaluators.condition(face_piece, nullptr);
        }
    });
    const unsigned changing =
      CompiledForm::on_time | (has_changing_advecting_flow ? CompiledForm::on_advecting_flow : 0U);
    return {!discretization.comm.any((of_derivatives & CompiledForm::on_unknowns) != 0),
            discretization.comm.any((of_derivatives & changing) != 0),
            discretization.comm.any((of_values & changing) != 0)};
  }

  BatchVector
  Equations::coefficients_at(const Batch &batch, const Linearization &point) const
  {
    BatchVector y =
      point.constants != nullptr ?
        constant_coefficients(discretization, batch, point.solution->states[batch.number],
                              *point.constants) :
        solved_coefficients(discretization, batch, *point.solution);
    if (point.start != nullptr)
      add(y.given, (*point.start)[batch.number]);
    return y;
  }

  std::vector<Evaluator::Derivative>
  Equations::derivatives_at(const CompiledForm  &form,
                            Evaluator           &evaluator,
                            const BatchVector   &y,
                            const Linearization &point) const
  {
    std::vector<Evaluator::Derivative> derivatives =
      form.derivatives(evaluator, y, {time, point.shift});
    for (Evaluator::Derivative &derivative : derivatives)
      if (point.is_transposed)
        {
          std::swap(derivative.test, derivative.trial);
          if (derivative.test.is_of_multiplier() != derivative.trial.is_of_multiplier())
            std::transform(derivative.values.begin(), derivative.values.end(),
                           derivative.values.begin(), std::negate<>());
        }
    return derivatives;
  }

  void
  Equations::weak_form(const Batch         &batch,
                       const int            lane,
                       const Linearization &point,
                       CellMatrix          &form) const
  {
    const BatchVector y = coefficients_at(batch, point);
    Evaluators        evaluators(*this, residual, batch);
    evaluators.lane      = lane;
    evaluators.is_needed = Evaluators::has_derivatives;
    evaluators.of_cell([&](Evaluator &evaluator, const CompiledForm &compiled_form) {
      evaluator.add_to(form.matrix, form.places,
                       derivatives_at(compiled_form, evaluator, y, point));
    });
  }

  Load
  Equations::load_of(const BatchVector &moments, const double factor) const
  {
    const Batch &batch = *moments.batch;
    Load load{Matrix(batch.lanes(), n_local_rows(batch)), Matrix(batch.lanes(), batch.n_traces())};
    add(load.cell.column_range(0, batch.n_u), moments.u, factor);
    // Where q is eliminated, only the rows of the multiplier follow those of u.
    if (const int n = load.cell.columns() - batch.n_u; n > 0)
      add(load.cell.column_range(batch.n_u, n), moments.q.column_range(batch.n_q - n, n), factor);
    if (batch.n_face_pieces() > 0)
      add(load.traces, moments.traces, factor);
    return load;
  }

  Load
  Equations::load(const Batch &batch, const Linearization &point) const
  {
    MomentSum sum{*this, point};
    residual_evaluators(*this, batch, point).of_cell(std::ref(sum));
    Load load = sum.moments ? load_of(*sum.moments, -1) :
                              Load{Matrix(batch.lanes(), n_local_rows(batch)), {}};
    if (point.sources != nullptr && !(*point.sources)[batch.number].empty())
      add(load.cell.column_range(0, batch.n_u), (*point.sources)[batch.number]);
    return load;
  }

  Matrix
  Equations::boundary_load(const Batch &batch, const Linearization &point) const
  {
    MomentSum        sum{*this, point};
    const Evaluators evaluators = residual_evaluators(*this, batch, point);
    const int        m          = discretization.element.n_trace();
    Matrix           load;
    for (const BoundaryFacePiece &face_piece :
         boundary_face_pieces_of(*point.solution->dof_handler, batch))
      evaluators.condition(face_piece, [&](Evaluator &evaluator, const CompiledForm &form) {
        sum(evaluator, form);
        if (load.empty())
          load.reinit(batch.lanes(), batch.n_traces());
        const double area = std::accumulate(evaluator.weights.begin(), evaluator.weights.end(), 0.);
        for (int field = 0; field < discretization.n_fields; ++field)
          {
            const int first = (face_piece.face_piece * discretization.n_fields + field) * m;
            add(load.block(face_piece.lane, first, 1, m),
                sum.moments.value().traces.block(face_piece.lane, first, 1, m),
                discretization.fields[field].is_fixed_at(batch, face_piece.face_piece,
                                                         face_piece.boundary) ?
                  -1 / area :
                  -1);
          }
      });
    return load;
  }

  std::vector<std::pair<BoundaryFacePiece, Matrix>>
  Equations::boundary_matrices(const Batch &batch, const Linearization &point) const
  {
    Evaluators evaluators(*this, residual, batch);
    evaluators.is_reduced           = is_reduced(batch);
    evaluators.is_needed            = Evaluators::has_derivatives;
    const int                  size = discretization.n_fields * discretization.element.n_trace();
    std::optional<BatchVector> y;
    std::vector<std::pair<BoundaryFacePiece, Matrix>> matrices;
    for (const BoundaryFacePiece &face_piece :
         boundary_face_pieces_of(*point.solution->dof_handler, batch))
      if (!std::all_of(
            discretization.fields.begin(), discretization.fields.end(), [&](const Unknown &field) {
              return field.is_fixed_at(batch, face_piece.face_piece, face_piece.boundary);
            }))
        evaluators.condition(face_piece, [&](Evaluator &evaluator, const CompiledForm &form) {
          if (!y)
            y.emplace(coefficients_at(batch, point));
          const int        first = batch.n_u + batch.n_q + face_piece.face_piece * size;
          std::vector<int> places(batch.n_u + batch.n_q + batch.n_traces(), -1);
          std::iota(places.begin() + first, places.begin() + first + size, 0);
          evaluator.add_to(matrices.emplace_back(face_piece, Matrix(size, size)).second, places,
                           derivatives_at(form, evaluator, *y, point));
        });
    return matrices;
  }

  Condensation
  Equations::condense(const Batch                          &batch,
                      const Linearization                  &point,
                      const std::vector<PenaltyConstraint> &penalty_constraints,
                      Scratch                              &scratch) const
  {
    return is_reduced(batch) ?
             condense_whole(*this, batch, point, penalty_constraints, scratch, nullptr) :
             condense_plainly(*this, batch, point, penalty_constraints);
  }

  bool
  Equations::is_uniform(const int medium) const
  {
    const auto is_uniform_at = [&](Place place) {
      place.is_reduced = eliminates_flux;
      return residual(place).is_uniform();
    };
    bool result = is_uniform_at({Place::volume, medium}) &&
                  (!eliminates_flux || is_uniform_at({Place::collocation, medium}));
    for (int face = 0; face < 2 * discretization.layout.dim; ++face)
      result = result && is_uniform_at({Place::face_piece, medium, face});
    return result;
  }
} // namespace xhdg::internal
