#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/fe/data/sampler.h>
#include <xhdg/internal/physics/transport/sources.h>

namespace xhdg::internal
{
  Sources::Sources(const EquationBlock &equation_block, const CutDoFHandler &dof_handler)
    : equation_block(equation_block)
    , dof_handler(dof_handler)
  {
    for (const Model &model : equation_block.transport->models)
      {
        std::vector<Vec> positions;
        positions.reserve(model.point_sources.size());
        for (const PointSourceTerm &point_source : model.point_sources)
          positions.push_back(point_source.position);
        std::vector<double> found(positions.size());
        for (const PointShare &piece : point_pieces.emplace_back(
               locate(equation_block.discretization, dof_handler, positions)))
          if (!model.media[dof_handler.batches[piece.batch].dof_ranges[piece.piece].medium]
                 .is_immobile)
            found[piece.point] += piece.share;
          else
            found[piece.point] = -HUGE_VAL;
        equation_block.discretization.comm.sum(found);
        for (std::size_t i = 0; i < found.size(); ++i)
          if (found[i] < 0)
            throw InputError(model.point_sources[i].label +
                             " lies where the Diffusivity is 0, so what it gives off cannot "
                             "spread; give its Strength to the species that move, or use a Source");
          else if (found[i] == 0)
            throw InputError(model.point_sources[i].label + "/Position " +
                             point_text(positions[i], model.dim) +
                             " lies outside the domain; move it to where all level sets are "
                             "negative, within the box");
      }
  }

  bool
  Sources::depend_on_time() const
  {
    const std::vector<Model> &models = equation_block.transport->models;
    return std::any_of(models.begin(), models.end(), [](const Model &model) {
      return std::any_of(model.media.begin(), model.media.end(),
                         [](const Medium &medium) { return medium.source.depends_on_time(); }) ||
             std::any_of(model.point_sources.begin(), model.point_sources.end(),
                         [](const PointSourceTerm &point_source) {
                           return point_source.strength.depends_on_time();
                         });
    });
  }

  void
  Sources::add_volume_source(const int    field,
                             const Batch &batch,
                             Matrix      &moments,
                             Scratch     &scratch) const
  {
    const std::vector<Medium> &media = equation_block.model_of(field).media;
    if (std::all_of(
          batch.dof_ranges.begin(), batch.dof_ranges.end(),
          [&](const Batch::DoFRange &dofs) { return media[dofs.medium].source.is_uniform(); }))
      {
        // A value that is refused is named at a place in the batch.
        const Points point(batch.element->dim, batch.box(0), {batch.inner_point(0)});
        for (const Batch::DoFRange &dofs : batch.dof_ranges)
          std::fill_n(&moments(0, dofs.u_of(field)), batch.lanes(),
                      dofs.volume * media[dofs.medium].source(point)[0]);
        return;
      }
    for (Sampler at(batch, scratch); at.next();)
      {
        at.evaluate(media[at.dofs().medium].source, scratch.values[0]);
        at.integrate(scratch.values[0], at.u(moments, field));
      }
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      if (const Batch::DoFRange &dofs = batch.dof_ranges[piece];
          !media[dofs.medium].is_source_manufactured)
        equation_block.discretization.data_rules.correct_moments(
          batch, piece, media[dofs.medium].source,
          moments.column_range(dofs.u_of(field), dofs.basis->size()));
  }

  void
  Sources::integrate(CellField &moments) const
  {
    const Stopwatch watch(equation_block.discretization.seconds().assembly);
    cell_loop(
      equation_block.discretization.comm, dof_handler.batches,
      [&](const Batch &batch, Scratch &scratch) {
        Matrix &own = moments[batch.number];
        own.reinit(batch.lanes(), batch.n_u);
        for (int field = 0; field < equation_block.n_species(); ++field)
          {
            add_volume_source(field, batch, own, scratch);
            for (const PointShare &at : point_pieces[field])
              if (at.batch == batch.number)
                {
                  const Batch::DoFRange &dofs = batch.dof_ranges[at.piece];
                  const Points           point(batch.element->dim, batch.box(at.lane), {at.place});
                  add(own.block(at.lane, dofs.u_of(field), 1, dofs.basis->size()),
                      dofs.basis->values({at.place}),
                      at.share *
                        equation_block.model_of(field).point_sources[at.point].strength(point)[0]);
                }
          }
        if (std::all_of(own.values().begin(), own.values().end(),
                        [](const double moment) { return moment == 0; }))
          own = Matrix();
      });
  }

  std::vector<SourceTotal>
  Sources::totals(const CellField &moments) const
  {
    std::vector<SourceTotal> all(equation_block.n_species());
    for (const Batch &batch : dof_handler.batches)
      for (const Batch::DoFRange &dofs : batch.dof_ranges)
        for (int field = 0; field < equation_block.n_species(); ++field)
          for (int lane = 0; lane < moments[batch.number].rows(); ++lane)
            {
              all[field].net += moments[batch.number](lane, dofs.u_of(field));
              all[field].gross += std::abs(moments[batch.number](lane, dofs.u_of(field)));
            }
    return all;
  }
} // namespace xhdg::internal
