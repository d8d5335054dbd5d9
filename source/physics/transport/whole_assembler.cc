#include <xhdg/physics/transport/whole_assembler.h>

namespace xhdg::internal
{
  void
  WholeAssembler::prepare(const WholeTables &whole_tables,
                          const Model       &model,
                          const Batch       &cells,
                          const double       shift)
  {
    const Medium &medium = model.media[cells.slots[0].medium];
    unit_cell            = &whole_tables;
    taus                 = &model.stabilization;
    batch                = &cells;
    element              = cells.element;
    has_velocity         = medium.has_velocity();
    has_mass             = shift != 0 || !medium.reaction.is_zero();

    batch->grid_points(element->collocation, points);
    medium.diffusivity.evaluate(points, nu);
    batch->grid_points(element->volume, points);
    medium.reaction.evaluate(points, reaction);
    if (shift != 0)
      {
        medium.capacity.evaluate(points, capacity);
        for (std::size_t i = 0; i < reaction.size(); ++i)
          reaction[i] += shift * capacity[i];
      }
    for (int d = 0; d < element->dim; ++d)
      medium.velocity[d].evaluate(points, velocity[d]);
    for (int f = 0; f < 2 * element->dim; ++f)
      {
        batch->grid_points(element->faces[f], points, f);
        medium.diffusivity.evaluate(points, face_nu[f]);
        medium.velocity[f / 2].evaluate(points, face_velocity[f]);
      }
  }

  void
  WholeAssembler::assemble(const int first_lane, const int n_lanes, const std::vector<Pin> &pins)
  {
    const WholeTables &tables = *unit_cell;
    const double       volume = batch->slots[0].volume;
    first                     = first_lane;
    matrix.reinit(element->n_u() + batch->n_traces());

    // (s u, v)
    if (has_mass)
      add_form(matrix, weigh(element->volume, reaction, volume), tables.values, tables.values);
    for (const Pin &pin : pins)
      if (pin.lane >= first && pin.lane < first + pack_width)
        matrix(0, 0)[pin.lane - first] += pin.stiffness;
    sinks.resize(pack_width, element->n_u());
    for (int j = 0; j < element->n_u(); ++j)
      store(matrix(0, j), &sinks(0, j));

    // -(c u, grad v) + (nu g(u, û), g(v, m))
    for (int d = 0; d < element->dim; ++d)
      {
        const double h = batch->size[d];
        if (has_velocity)
          add_form(matrix, weigh(element->volume, velocity[d], -volume / h), tables.derivatives[d],
                   tables.values);
        add_form(matrix, weigh(element->collocation, nu, volume / (h * h)),
                 tables.lifted_gradients[d], tables.lifted_gradients[d]);
      }
    for (int f = 0; f < 2 * element->dim; ++f)
      add_face(f);
    matrix.unpack(n_lanes, matrices);
  }

  Pack
  WholeAssembler::at(const std::vector<double> &values, const std::size_t point) const
  {
    const int lanes = batch->lanes();
    Pack      pack{};
    for (int cell = 0; cell < pack_width; ++cell)
      pack[cell] = values[point * lanes + std::min(first + cell, lanes - 1)];
    return pack;
  }

  const std::vector<Pack> &
  WholeAssembler::weigh(const GridTable           &grid,
                        const std::vector<double> &values,
                        const double               factor)
  {
    weights.resize(grid.weights.size());
    for (std::size_t i = 0; i < weights.size(); ++i)
      weights[i] = at(values, i) * (factor * grid.weights[i]);
    return weights;
  }

  // <(c.n) û + pointwise (u - û) + projected (P u - û), v - m>
  void
  WholeAssembler::add_face(const int f)
  {
    const Stabilization     &stabilization = *taus;
    const WholeTables::Face &tables        = unit_cell->faces[f];
    const double             h             = batch->size[f / 2];
    const double             area          = batch->slots[0].volume / h;
    const GridTable         &grid          = element->faces[f];

    Pack mean_nu{};
    for (const Pack &term : weigh(grid, face_nu[f], 1))
      for (int cell = 0; cell < pack_width; ++cell)
        mean_nu[cell] += term[cell];

    trace_weights.resize(weights.size());
    for (std::size_t i = 0; i < weights.size(); ++i)
      {
        const Pack along_axis = at(face_velocity[f], i);
        for (int cell = 0; cell < pack_width; ++cell)
          {
            const double c_n       = (2 * (f % 2) - 1) * along_axis[cell];
            const double tau       = stabilization.pointwise(c_n, mean_nu[cell]);
            weights[i][cell]       = area * grid.weights[i] * tau;
            trace_weights[i][cell] = area * grid.weights[i] * (c_n - tau);
          }
      }
    add_form(matrix, weights, tables.jump, tables.values);
    add_form(matrix, trace_weights, tables.jump, tables.trace);

    Pack projected{};
    for (int cell = 0; cell < pack_width; ++cell)
      projected[cell] = area * stabilization.projected(mean_nu[cell], h);
    for (const auto &coefficient : tables.projected_jump)
      for (const auto &[j, trial] : coefficient)
        for (const auto &[i, test] : coefficient)
          for (int cell = 0; cell < pack_width; ++cell)
            matrix(i, j)[cell] += test * trial * projected[cell];
  }
} // namespace xhdg::internal
