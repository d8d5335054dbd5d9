#include <xhdg/hdg/reduced_solver.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/general/whole_jacobian.h>

namespace xhdg::internal
{
  namespace
  {
    /// One slope, times the weights.
    struct Term
    {
      const TensorTable *test;
      const TensorTable *trial;
      /// Of each point.
      std::vector<double> weights;
      std::vector<double> values;
    };

    struct KernelScratch
    {
      PackedMatrix                   packed;
      std::vector<Pack>              weights;
      std::array<Matrix, pack_width> blocks;
      std::array<Matrix, pack_width> matrices;
    };

    /// A quantity's table, and the factor that takes it from unit coordinates.
    std::pair<const TensorTable *, double>
    table_of(const WholeTables &tables, const Batch &batch, const Place &place, const int kind)
    {
      if (kind >= Quantity::gradient)
        {
          const int axis = (kind - Quantity::gradient) % 3;
          return {&(kind < Quantity::lifted_gradient ? tables.derivatives :
                                                       tables.lifted_gradients)[axis],
                  1 / batch.size[axis]};
        }
      if (kind == Quantity::mean)
        return {place.kind == Place::port ? &tables.faces[place.face].mean : &tables.mean, 1};
      if (place.kind != Place::port)
        return {place.kind == Place::volume ? &tables.values : &tables.collocated_values, 1};
      const WholeTables::Face &face = tables.faces[place.face];
      if (kind == Quantity::value || kind == Quantity::trace)
        return {kind == Quantity::value ? &face.values : &face.trace, 1};
      return {kind == Quantity::jump ? &face.jump : &face.projected_jump_values, 1};
    }

    /// Sets the matrices of a pack of lanes between two fields.
    void
    assemble(const std::vector<Term> &terms,
             const Batch             &batch,
             const int                first,
             const int                count,
             KernelScratch           &own)
    {
      own.packed.reinit(batch.element->n_u() + batch.n_ports() * batch.element->n_trace());
      for (const Term &term : terms)
        {
          own.weights.resize(term.weights.size());
          for (std::size_t i = 0; i < own.weights.size(); ++i)
            for (int cell = 0; cell < pack_width; ++cell)
              own.weights[i][cell] =
                term.weights[i] *
                term.values[i * batch.lanes() + first + std::min(cell, count - 1)];
          add_form(own.packed, own.weights, *term.test, *term.trial);
        }
      own.packed.unpack(count, own.blocks);
    }

    /// Puts such a matrix in its place among those of all fields.
    void
    insert(const Matrix             &block,
           const Batch              &batch,
           const std::array<int, 2> &fields,
           Matrix                   &matrix)
    {
      const int  n     = batch.element->n_u();
      const int  m     = batch.element->n_trace();
      const auto place = [&](const int i, const int field) {
        return i < n ?
                 field * n + i :
                 batch.n_u + ((i - n) / m * batch.element->n_fields + field) * m + (i - n) % m;
      };
      for (int j = 0; j < block.columns(); ++j)
        for (int i = 0; i < block.rows(); i += i < n ? n : m)
          std::copy_n(&block(i, j), i < n ? n : m,
                      &matrix(place(i, fields[0]), place(j, fields[1])));
    }
  } // namespace

  Condensation
  condense_whole(const GeneralTransport                        &physics,
                 const WholeTables                             &tables,
                 const Batch                                   &batch,
                 const BatchVector                             &y,
                 const double                                   shift,
                 Scratch                                       &scratch,
                 const std::function<void(int lane, Matrix &)> &complete)
  {
    std::map<std::array<int, 2>, std::vector<Term>> terms;
    for_each_site(
      physics, Purpose::reduced_equations, batch, all_lanes, [&](Site &site, const Place &place) {
        for (Site::Slope &slope :
             physics.book(Purpose::reduced_equations, place).slopes(site, y, physics.moment(shift)))
          {
            if (slope.test.is_of_pressure() || slope.trial.is_of_pressure())
              continue;
            const auto [test, test_factor]   = table_of(tables, batch, place, slope.test.kind);
            const auto [trial, trial_factor] = table_of(tables, batch, place, slope.trial.kind);
            std::vector<Term> &list          = terms[{slope.test.field, slope.trial.field}];
            list.push_back({test, trial, site.weights, std::move(slope.values)});
            for (double &weight : list.back().weights)
              weight *= test_factor * trial_factor;
          }
      });

    auto        &own       = object_in<KernelScratch>(scratch.kernel);
    const int    lanes     = physics.is_uniform(batch.slots[0].medium) ? 1 : batch.lanes();
    const int    size      = batch.n_u + batch.n_traces();
    const bool   is_scalar = batch.element->n_fields == 1;
    const auto   solver    = std::make_shared<ReducedSolver>(batch, lanes);
    const int    n_shared  = batch.n_traces() + batch.n_means();
    Condensation result{solver, {n_shared, n_shared, lanes}};
    for (int first = 0; first < lanes; first += pack_width)
      {
        const int count = std::min(pack_width, lanes - first);
        for (int cell = 0; cell < count && !is_scalar; ++cell)
          own.matrices[cell].reinit(size, size);
        for (const auto &[fields, list] : terms)
          {
            assemble(list, batch, first, count, own);
            for (int cell = 0; cell < count && !is_scalar; ++cell)
              insert(own.blocks[cell], batch, fields, own.matrices[cell]);
          }
        for (int cell = 0; cell < count; ++cell)
          {
            Matrix &matrix = (is_scalar ? own.blocks : own.matrices)[cell];
            if (complete)
              complete(first + cell, matrix);
            solver->eliminate(batch, first + cell, matrix, result.matrices[first + cell]);
          }
      }
    return result;
  }
} // namespace xhdg::internal
