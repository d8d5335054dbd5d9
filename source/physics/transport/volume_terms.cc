#include <xhdg/fe/sampler.h>
#include <xhdg/physics/transport/volume_terms.h>

namespace xhdg::internal
{
  namespace
  {

    /// Whether grad u* lives in a basis other than that of q.
    bool
    has_own_star_basis(const Batch &batch, const int piece)
    {
      return !batch.is_whole(piece) && batch.slots[piece].star_basis != batch.slots[piece].basis;
    }

    bool
    is_uniform_on(const Model      &model,
                  const Batch      &batch,
                  const Coefficient Medium::*const coefficient)
    {
      return std::all_of(batch.slots.begin(), batch.slots.end(), [&](const Batch::Slot &slot) {
        return (model.media[slot.medium].*coefficient).is_uniform();
      });
    }

    /// The value of a uniform coefficient. A bad one is refused at a place in the batch.
    double
    value_on(const Batch &batch, const Coefficient &coefficient)
    {
      return coefficient(Points(batch.element->dim, batch.box(0), {batch.inner_point(0)}))[0];
    }

    /// For each piece, the projection of -q / nu on the space of grad u*, one component after
    /// another.
    template <typename Diffusivity>
    std::vector<Matrix>
    star_gradients(const Diffusivity &nu_on,
                   const Batch       &batch,
                   const Matrix      &q,
                   const int          field,
                   Scratch           &scratch)
    {
      std::vector<Matrix> gradients;
      bool                is_simple = true;
      for (int p = 0; p < int(batch.slots.size()); ++p)
        {
          const Batch::Slot &slot = batch.slots[p];
          gradients.emplace_back(
            batch.lanes(),
            batch.element->dim *
              (has_own_star_basis(batch, p) ? slot.star_basis : slot.basis)->n_flux());
          is_simple = is_simple && !has_own_star_basis(batch, p) && nu_on(slot).is_uniform();
        }
      if (is_simple)
        {
          for (std::size_t p = 0; p < gradients.size(); ++p)
            add(gradients[p], q.column_range(batch.slots[p].q_of(field, 0), gradients[p].columns()),
                -1 / nu_on(batch.slots[p]).uniform_value());
          return gradients;
        }

      Matrix &nu     = scratch.values[0];
      Matrix &values = scratch.values[1];
      for (Sampler at(batch, scratch); at.next();)
        {
          at.evaluate(nu_on(at.slot()), nu);
          Matrix   &gradient = gradients[at.piece()];
          const int n        = gradient.columns() / batch.element->dim;
          for (int d = 0; d < batch.element->dim; ++d)
            {
              at.evaluate(at.q(q, d, field), values);
              std::transform(values.values().begin(), values.values().end(), nu.values().begin(),
                             values.values().begin(), std::divides<>());
              if (has_own_star_basis(batch, at.piece()))
                at.integrate_star(values, gradient.column_range(d * n, n), -1 / at.slot().volume);
              else
                at.integrate(values, gradient.column_range(d * n, n), -1 / at.slot().volume);
            }
        }
      return gradients;
    }

    /// Solves grad u* = gradient by least squares, which a sliver's normal equations would not
    /// survive.
    void
    fit_star(const Basis &basis, const Vec &size, const Matrix &gradient, const View &u_star)
    {
      const int n      = basis.size() - 1;
      const int n_rows = gradient.columns();
      Matrix    system(n_rows + n, n);
      for (int d = 0; d < basis.space().dim; ++d)
        add(system.block(d * basis.n_flux(), 0, basis.n_flux(), n),
            basis.derivative(d).column_range(1, n), size[0] / size[d]);
      for (int j = 0; j < n; ++j)
        system(n_rows + j, j) = basis.is_left_out(j + 1) ? 1 : 0;
      Matrix target(n_rows + n, 1);
      add(target.block(0, 0, n_rows, 1), gradient.t(), size[0]);
      add(u_star.block(0, 1, 1, n), least_squares(system, target).t());
    }

    /// `nu_on(slot)` is the Coefficient by which q is divided.
    template <typename Diffusivity>
    void
    set_star(const Diffusivity &nu_on,
             const Batch       &batch,
             const Matrix      &q,
             BatchState        &state,
             Scratch           &scratch)
    {
      const Element &element = *batch.element;
      state.u_star.reinit(batch.lanes(), batch.n_star);
      for (int field = 0; field < element.n_fields; ++field)
        {
          const std::vector<Matrix> gradients = star_gradients(nu_on, batch, q, field, scratch);
          for (int p = 0; p < batch.n_pieces(); ++p)
            {
              const Batch::Slot &slot = batch.slots[p];
              const View         u_star =
                state.u_star.column_range(slot.star_of(field), slot.star_basis->size());
              add(u_star.column_range(0, 1), state.u.column_range(slot.u_of(field), 1));
              if (!batch.is_whole(p))
                fit_star(*slot.star_basis, batch.size, gradients[p], u_star);
              else
                for (int d = 0; d < element.dim; ++d)
                  add_product(u_star, gradients[p].column_range(d * element.n_q(), element.n_q()),
                              element.star_operators[d].t(), batch.size[d]);
            }
        }
    }
  } // namespace

  void
  check_coefficients(const Model &model,
                     const Batch &batch,
                     const bool   with_initial_value,
                     Scratch     &scratch)
  {
    Matrix &values = scratch.values[0];
    for (Sampler at(batch, scratch); at.next();)
      {
        const Medium &medium = model.media[at.slot().medium];
        for (const Coefficient *const coefficient :
             {&medium.diffusivity, &medium.reaction, &medium.capacity, &medium.exact_solution})
          at.evaluate(*coefficient, values);
        for (const Coefficient &component : medium.velocity)
          at.evaluate(component, values);
        if (with_initial_value)
          at.evaluate(medium.initial_value, values);
      }
  }

  void
  add_source(const Model     &model,
             const DataRules &rules,
             const Batch     &batch,
             const View      &load,
             Scratch         &scratch,
             const int        field)
  {
    if (is_uniform_on(model, batch, &Medium::source))
      {
        for (const Batch::Slot &slot : batch.slots)
          std::fill_n(&load(0, slot.u_of(field)), load.rows,
                      slot.volume * value_on(batch, model.media[slot.medium].source));
        return;
      }
    Matrix &values = scratch.values[0];
    for (Sampler at(batch, scratch); at.next();)
      {
        at.evaluate(model.media[at.slot().medium].source, values);
        at.integrate(values, at.u(load, field));
      }
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      if (const Batch::Slot &slot = batch.slots[piece];
          !model.media[slot.medium].is_source_manufactured)
        rules.correct_moments(batch, piece, model.media[slot.medium].source,
                              load.column_range(slot.u_of(field), slot.basis->size()));
  }

  void
  add_storage(const Model  &model,
              const Batch  &batch,
              const Matrix &u,
              const double  factor,
              const View   &load,
              Scratch      &scratch)
  {
    const auto part = [&](const Batch::Slot &slot) {
      return load.block(0, slot.u, load.rows, slot.basis->size());
    };
    if (is_uniform_on(model, batch, &Medium::capacity))
      {
        for (const Batch::Slot &slot : batch.slots)
          add(part(slot), u.column_range(slot.u, slot.basis->size()),
              factor * slot.volume * model.media[slot.medium].capacity.uniform_value());
        return;
      }
    Matrix &values   = scratch.values[0];
    Matrix &capacity = scratch.values[1];
    for (Sampler at(batch, scratch); at.next();)
      {
        at.evaluate(model.media[at.slot().medium].capacity, capacity);
        at.evaluate(at.u(u), values);
        multiply_entries(values, capacity);
        at.integrate(values, part(at.slot()), factor);
      }
  }

  double
  diffusivity_within(const Model &model, const Batch &batch, const int lane, const int piece)
  {
    const Coefficient &nu = model.media[batch.slots[piece].medium].diffusivity;
    return nu(Points(model.dim, batch.box(lane), {batch.inner_point(piece)}))[0];
  }

  double
  coupling_strength(const Model &model,
                    const Batch &batch,
                    const int    lane,
                    const int    piece,
                    const double largest_nu)
  {
    const Medium &medium = model.media[batch.slots[piece].medium];
    const Points  point(model.dim, batch.box(lane), {batch.inner_point(piece)});
    const double  nu   = std::min(medium.diffusivity(point)[0], largest_nu);
    double        rate = 0;
    for (int d = 0; d < model.dim; ++d)
      rate += (nu / batch.size[d] + std::abs(medium.velocity[d](point)[0])) / batch.size[d];
    return rate * batch.box(lane).measure();
  }

  void
  project_initial_value(const Model     &model,
                        const DataRules &rules,
                        const Batch     &batch,
                        Matrix          &u,
                        Scratch         &scratch,
                        const int        field)
  {
    if (is_uniform_on(model, batch, &Medium::initial_value))
      {
        for (const Batch::Slot &slot : batch.slots)
          std::fill_n(&u(0, slot.u_of(field)), u.rows(),
                      value_on(batch, model.media[slot.medium].initial_value));
        return;
      }

    Matrix &values = scratch.values[0];
    for (Sampler at(batch, scratch, Sampler::Accuracy::fine); at.next();)
      {
        at.evaluate(model.media[at.slot().medium].initial_value, values);
        at.integrate(values, at.u(u, field));
      }
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        const Batch::Slot &slot    = batch.slots[piece];
        const View         moments = u.column_range(slot.u_of(field), slot.basis->size());
        rules.correct_moments(batch, piece, model.media[slot.medium].initial_value, moments);
        std::for_each(moments.data, moments.data + std::ptrdiff_t(moments.rows) * moments.columns,
                      [&](double &moment) { moment /= slot.volume; });
      }
  }

  Matrix
  gradient_flux(const Model &model, const Batch &batch, const Matrix &u, Scratch &scratch)
  {
    Matrix q(batch.lanes(), batch.n_q);
    if (is_uniform_on(model, batch, &Medium::diffusivity))
      {
        for (const Batch::Slot &slot : batch.slots)
          for (int d = 0; d < model.dim; ++d)
            add(q.column_range(slot.q_of(0, d), slot.basis->n_flux()),
                slot.basis->derivative(u.column_range(slot.u, slot.basis->size()), d),
                -value_on(batch, model.media[slot.medium].diffusivity) / batch.size[d]);
        return q;
      }

    Matrix &nu     = scratch.values[0];
    Matrix &values = scratch.values[1];
    for (Sampler at(batch, scratch); at.next();)
      {
        at.evaluate(model.media[at.slot().medium].diffusivity, nu);
        for (int d = 0; d < model.dim; ++d)
          {
            at.evaluate(at.slot().basis->derivative(at.u(u), d), values);
            multiply_entries(values, nu);
            at.integrate(values, at.q(q, d), -1 / (at.slot().volume * batch.size[d]));
          }
      }
    return q;
  }

  void
  postprocess(const Model &model, const Batch &batch, BatchState &state, Scratch &scratch)
  {
    set_star(
      [&](const Batch::Slot &slot) -> const Coefficient & {
        return model.media[slot.medium].diffusivity;
      },
      batch, state.q, state, scratch);
  }

  void
  postprocess(const Batch &batch, const Matrix &descent, BatchState &state, Scratch &scratch)
  {
    static const Coefficient one({1}, "1");
    set_star([](const Batch::Slot & /*slot*/) -> const Coefficient & { return one; }, batch,
             descent, state, scratch);
  }

} // namespace xhdg::internal
