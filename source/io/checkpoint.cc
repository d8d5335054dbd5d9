#include <xhdg/base/text.h>
#include <xhdg/io/checkpoint.h>
#include <xhdg/io/stored_piece.h>

namespace xhdg::internal
{
  namespace
  {
    /// A rank reads whole parts, so they are small beside its share of a large run.
    constexpr std::size_t cells_a_part = 1024;

    std::string
    describe_mesh(const Context &context)
    {
      std::vector<std::string> axes;
      axes.reserve(context.layout.dim);
      for (int d = 0; d < context.layout.dim; ++d)
        axes.push_back(std::to_string(context.settings.mesh.cells[d]) +
                       (context.layout.periodic[d] ? " periodic" : "") + " cells on [" +
                       exact_text(context.layout.box.lower[d]) + ", " +
                       exact_text(context.layout.box.upper[d]) + "]");
      return join(axes, " x ");
    }

    std::string
    describe_degree(const Element &element)
    {
      return std::to_string(element.degree) +
             (element.scheme == Scheme::classic ? ", classic" : ", enriched") +
             (element.n_fields > 1 ? ", " + std::to_string(element.n_fields) + " fields" : "");
    }

    struct Header
    {
      std::string mesh;
      std::string degree;
      /// Those of the fields.
      std::vector<std::string> names;
      double                   time    = 0;
      long                     steps   = 0;
      long                     n_cells = 0;
      RunProgress              progress;
    };

    std::string
    header_bytes(const Context &context, const Solution &solution, const RunProgress &progress)
    {
      BinaryWriter out;
      out.text(describe_mesh(context));
      out.text(describe_degree(context.element));
      out.text(progress.fingerprint);
      std::vector<double> scales = progress.control.scales;
      scales.resize(context.n_fields);
      for (const double value : {solution.time, progress.control.next_step, scales[0]})
        out.real(value);
      for (const long value :
           {solution.steps, solution.skeleton->statistics.cells, long(progress.solver.iterations),
            long(progress.history_bytes), long(progress.lines_bytes)})
        out.integer(value);
      for (const FieldFiles::Series *const series :
           {&progress.volume_files, &progress.boundary_files})
        {
          out.integer(long(series->size()));
          for (const auto &[time, name] : *series)
            {
              out.real(time);
              out.text(name);
            }
        }
      out.integer(progress.solver.nonlinear_iterations);
      out.integer(context.n_fields);
      for (int k = 0; k < context.n_fields; ++k)
        {
          out.text(context.fields[k].name);
          out.real(scales[k]);
        }
      return out.bytes;
    }

    Header
    read_header(CheckpointFile &file)
    {
      BinaryReader in(file.stream);
      Header       header;
      header.mesh                       = in.text();
      header.degree                     = in.text();
      header.progress.fingerprint       = in.text();
      header.time                       = in.real();
      header.progress.control           = {in.real(), {in.real()}};
      header.steps                      = in.integer();
      header.n_cells                    = in.integer();
      header.progress.solver.iterations = int(in.integer());
      header.progress.history_bytes     = in.integer();
      header.progress.lines_bytes       = in.integer();
      for (FieldFiles::Series *const series :
           {&header.progress.volume_files, &header.progress.boundary_files})
        for (long count = in.integer(); count > 0; --count)
          {
            const double time = in.real();
            series->emplace_back(time, in.text());
          }
      if (file.version < 3)
        {
          header.names = {"u"};
          return header;
        }
      header.progress.solver.nonlinear_iterations = int(in.integer());
      header.progress.control.scales.clear();
      for (long count = in.integer(); count > 0; --count)
        {
          header.names.push_back(in.text());
          header.progress.control.scales.push_back(in.real());
        }
      return header;
    }

    /// The batch and the lane of each wet cell, in the mesh's order, and in groups for the parts.
    std::vector<std::vector<std::pair<std::size_t, int>>>
    groups_of(const Skeleton &skeleton)
    {
      std::vector<std::pair<std::size_t, int>> places(skeleton.keys.size(), {0, -1});
      for (const Batch &batch : skeleton.batches)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          places[batch.cells[lane]] = {batch.number, lane};
      std::vector<std::vector<std::pair<std::size_t, int>>> groups;
      for (const auto &place : places)
        if (place.second >= 0)
          (groups.empty() || groups.back().size() == cells_a_part ? groups.emplace_back() :
                                                                    groups.back())
            .push_back(place);
      return groups;
    }

    /// The parts that may hold this rank's cells.
    std::vector<CheckpointPart>
    parts_near(const Skeleton &skeleton, const std::vector<CheckpointPart> &all)
    {
      std::vector<CellRange> ranges;
      for (const auto &group : groups_of(skeleton))
        {
          ranges.emplace_back();
          for (const auto &[b, lane] : group)
            ranges.back().include(skeleton.keys[skeleton.batches[b].cells[lane]]);
        }
      std::vector<CheckpointPart> near;
      std::copy_if(
        all.begin(), all.end(), std::back_inserter(near), [&](const CheckpointPart &part) {
          return std::any_of(ranges.begin(), ranges.end(),
                             [&](const CellRange &range) { return range.meets(part.range); });
        });
      return near;
    }

    /// Boundary refinements follow the jumps of coefficients, so with those the stored mesh may be
    /// coarser.
    bool
    may_be_coarser(const Context &context)
    {
      return context.settings.mesh.boundary_refinements > 0 &&
             context.layout.n_media() > context.layout.n_materials();
    }

    /// Reads past the cells of some parts, and keeps this rank's.
    void
    read_cells(const Path                        &path,
               std::istream                      &stream,
               const std::vector<CheckpointPart> &parts,
               const Context                     &context,
               Solution                          &solution)
    {
      const Skeleton                                &skeleton = *solution.skeleton;
      std::map<CellKey, std::pair<std::size_t, int>> wanted;
      solution.rate.clear();
      for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
        {
          solution.rate.emplace_back(skeleton.batches[b].lanes(), skeleton.batches[b].n_u);
          for (int lane = 0; lane < skeleton.batches[b].lanes(); ++lane)
            wanted[skeleton.keys[skeleton.batches[b].cells[lane]]] = {b, lane};
        }

      // The cells within each cell of a lower level, and within itself.
      std::multimap<CellKey, CellKey> heirs;
      for (const auto &[key, place] : wanted)
        for (CellKey above = key; above.level >= (may_be_coarser(context) ? 0 : key.level);
             above         = above.parent())
          heirs.emplace(above, key);

      BinaryReader in(stream);
      const auto   read_cell = [&] {
        const CellKey            key{int(in.integer()), {in.integer(), in.integer(), in.integer()}};
        std::vector<StoredPiece> stored(in.integer());
        for (StoredPiece &piece : stored)
          piece = read_piece(in, context.element);
        for (auto [heir, end] = heirs.equal_range(key); heir != end; ++heir)
          if (const auto cell = wanted.find(heir->second); cell != wanted.end())
            {
              const Box outer = box_of(key, context);
              const Box inner = box_of(cell->first, context);
              if (restore_cell(
                      stored,
                      {outer.unit_coordinates(inner.lower), outer.unit_coordinates(inner.upper)},
                      context.layout, solution, cell->second.first, cell->second.second))
                wanted.erase(cell);
            }
      };
      for (const CheckpointPart &part : parts)
        {
          stream.seekg(part.start);
          for (long c = 0; c < part.n_cells; ++c)
            read_cell();
        }
      if (!wanted.empty())
        refuse_checkpoint(
          path, "is of another geometry or mesh refinement: the cell at " +
                  point_text(box_of(wanted.begin()->first, context).center(), context.layout.dim) +
                  " differs");
    }
  } // namespace

  void
  write_checkpoint(const Path        &path,
                   const Context     &context,
                   const Solution    &solution,
                   const RunProgress &progress)
  {
    const Skeleton             &skeleton = *solution.skeleton;
    BinaryWriter                out;
    std::vector<CheckpointPart> parts;
    for (const auto &group : groups_of(skeleton))
      {
        CheckpointPart &part = parts.emplace_back();
        part.start           = long(out.bytes.size());
        part.n_cells         = long(group.size());
        for (const auto &[b, lane] : group)
          {
            const CellKey &key      = skeleton.keys[skeleton.batches[b].cells[lane]];
            const int      n_pieces = skeleton.batches[b].n_pieces();
            part.range.include(key);
            for (const std::int64_t value : {std::int64_t(key.level), key.index[0], key.index[1],
                                             key.index[2], std::int64_t(n_pieces)})
              out.integer(value);
            for (int piece = 0; piece < n_pieces; ++piece)
              write_piece(out, context.layout, solution, b, lane, piece);
          }
        part.length = long(out.bytes.size()) - part.start;
      }
    write_checkpoint_file(path, context.comm, header_bytes(context, solution, progress),
                          std::move(parts), std::move(out.bytes));
  }

  RunProgress
  read_progress(const Path &path, const Communicator &comm)
  {
    RunProgress progress;
    comm.together([&] {
      CheckpointFile file(path);
      progress = read_header(file).progress;
    });
    return progress;
  }

  void
  read_solution(const Path &path, const Context &context, Solution &solution)
  {
    context.comm.together([&] {
      CheckpointFile file(path);
      const Header   header = read_header(file);
      if (header.mesh != describe_mesh(context))
        refuse_checkpoint(path, "is of another mesh (" + header.mesh + ")");
      std::vector<std::string> names;
      for (const Unknown &field : context.fields)
        names.push_back(field.name);
      if (header.names != names)
        refuse_checkpoint(path, "is of other species, or of another order of them (" +
                                  join(header.names, ", ") + ")");
      if (header.degree != describe_degree(context.element))
        refuse_checkpoint(path, "is of another degree or scheme (" + header.degree + ")");
      if (const long n_cells = solution.skeleton->statistics.cells;
          header.n_cells > n_cells || (header.n_cells < n_cells && !may_be_coarser(context)))
        refuse_checkpoint(path, "is of another geometry or mesh refinement (" +
                                  std::to_string(header.n_cells) + " cells that are not dry)");
      if (header.time > context.settings.time.end_time)
        refuse_checkpoint(path, "is at t = " + rounded_text(header.time) + ", past Time/End time");
      read_cells(
        path, file.stream,
        file.version == 1 ?
          std::vector<CheckpointPart>{{long(file.stream.tellg()), 0, header.n_cells, 0, {}}} :
          parts_near(*solution.skeleton, file.parts),
        context, solution);
      solution.time  = header.time;
      solution.steps = header.steps;
    });
  }
} // namespace xhdg::internal
