#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/io/checkpoint.h>
#include <xhdg/internal/io/stored_piece.h>

namespace xhdg::internal
{
  namespace
  {
    /// A rank reads whole parts, so they are small beside its share of a large run.
    constexpr std::size_t cells_a_part = 1024;

    std::string
    describe_mesh(const SpatialDiscretization &discretization)
    {
      std::vector<std::string> axes;
      axes.reserve(discretization.layout.dim);
      for (int d = 0; d < discretization.layout.dim; ++d)
        axes.push_back(std::to_string(discretization.settings.mesh.cells[d]) +
                       (discretization.layout.periodic[d] ? " periodic" : "") + " cells on [" +
                       exact_text(discretization.layout.box.lower[d]) + ", " +
                       exact_text(discretization.layout.box.upper[d]) + "]");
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
      /// The names of the fields.
      std::vector<std::string> names;
      double                   time    = 0;
      long                     steps   = 0;
      long                     n_cells = 0;
      RunProgress              progress;
      bool                     has_own_mesh = false;
      double                   shape_time   = 0;
      /// The history, without the data that belong to the cells.
      History history;
    };

    /// Visits the numbers of an account in the order in which they are stored.
    template <typename AnyMassBudget, typename Visit>
    void
    for_each_number(AnyMassBudget &mass_budget, const Visit &visit)
    {
      for (auto &holding : mass_budget.masses)
        {
          visit(holding.amount);
          std::for_each(holding.earlier.begin(), holding.earlier.end(), visit);
        }
      visit(mass_budget.wall_flux);
      visit(mass_budget.boundary_flux);
    }

    std::string
    header_bytes(const SpatialDiscretization &discretization,
                 const StepperState          &state,
                 const bool                   has_own_mesh,
                 const RunProgress           &progress)
    {
      const Solution &solution = state.solution;
      BinaryWriter    out;
      out.text(describe_mesh(discretization));
      out.text(describe_degree(discretization.element));
      out.text(progress.fingerprint);
      std::vector<double> scales = progress.control.scales;
      scales.resize(discretization.n_fields);
      for (const double value : {solution.time, progress.control.next_step, scales[0]})
        out.real(value);
      for (const long value : {solution.steps, solution.dof_handler->statistics.cells,
                               long(progress.solver.iterations), long(progress.history_bytes),
                               long(progress.lines_bytes)})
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
      out.integer(discretization.n_fields);
      for (int k = 0; k < discretization.n_fields; ++k)
        {
          out.text(discretization.fields[k].name);
          out.real(scales[k]);
        }
      out.integer(has_own_mesh ? 1 : 0);
      out.real(discretization.movers.empty() ? solution.time :
                                               solution.dof_handler->geometry->time);
      out.integer(long(state.history.times.size()));
      for (const double time : state.history.times)
        out.real(time);
      out.integer(state.history.mass_correction.n_parts);
      out.integer(long(state.history.mass_correction.budgets.size()));
      for (const Budget &mass_budget : state.history.mass_correction.budgets)
        for_each_number(mass_budget, [&](const double value) { out.real(value); });

      out.integer(long(progress.states.size()));
      for (const auto &[name, numbers] : progress.states)
        {
          out.text(name);
          out.integer(long(numbers.size()));
          for (const double number : numbers)
            out.real(number);
        }
      return out.bytes;
    }

    Header
    read_header(CheckpointFile &file)
    {
      BinaryReader in(file.stream);
      Header       header;
      header.mesh                 = in.text();
      header.degree               = in.text();
      header.progress.fingerprint = in.text();
      header.shape_time = header.time   = in.real();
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
      if (file.version < 4)
        return header;

      header.has_own_mesh = in.integer() == 1;
      header.shape_time   = in.real();
      header.history.times.resize(in.integer());
      for (double &time : header.history.times)
        time = in.real();
      header.history.mass_correction.n_parts = int(in.integer());
      header.history.mass_correction.budgets.resize(in.integer());
      for (Budget &mass_budget : header.history.mass_correction.budgets)
        for_each_number(mass_budget, [&](double &value) { value = in.real(); });

      for (long count = file.version < 5 ? 0 : in.integer(); count > 0; --count)
        {
          std::vector<double> &numbers = header.progress.states[in.text()];
          numbers.resize(in.integer());
          for (double &number : numbers)
            number = in.real();
        }
      return header;
    }

    /// The numbers of the local cells, in groups for the parts.
    std::vector<std::vector<std::size_t>>
    groups_of(const CutDoFHandler &dof_handler, const bool with_dry_cells)
    {
      const std::vector<std::pair<std::size_t, int>> places = dof_handler.places();
      std::vector<std::vector<std::size_t>>          groups;
      for (std::size_t c = 0; c < places.size(); ++c)
        if (with_dry_cells || places[c].second >= 0)
          (groups.empty() || groups.back().size() == cells_a_part ? groups.emplace_back() :
                                                                    groups.back())
            .push_back(c);
      return groups;
    }

    /// The parts that may hold this rank's cells.
    std::vector<CheckpointPart>
    parts_near(const CutDoFHandler &dof_handler, std::vector<CheckpointPart> parts)
    {
      std::vector<CellRange> ranges;
      for (const auto &group : groups_of(dof_handler, false))
        {
          ranges.emplace_back();
          for (const std::size_t c : group)
            ranges.back().include(dof_handler.keys[c]);
        }
      erase_where(parts, [&](const CheckpointPart &part) {
        return std::none_of(ranges.begin(), ranges.end(),
                            [&](const CellRange &range) { return range.meets(part.range); });
      });
      return parts;
    }

    /// Boundary refinements follow the jumps of coefficients, so with those the stored mesh may be
    /// coarser.
    bool
    may_be_coarser(const SpatialDiscretization &discretization)
    {
      return discretization.settings.mesh.boundary_refinements > 0 &&
             discretization.layout.n_media() > discretization.layout.n_materials();
    }

    using CellVisitor = std::function<void(const CellKey &, const std::vector<StoredPiece> &)>;

    /// An open checkpoint whose header has been read.
    struct CheckpointReader
    {
      /// Throws InputError if the file belongs to another mesh, other species or another degree.
      void
      check() const
      {
        if (header.mesh != describe_mesh(discretization))
          refuse_checkpoint(path, "is of another mesh (" + header.mesh + ")");
        std::vector<std::string> names;
        names.reserve(discretization.fields.size());
        for (const Unknown &field : discretization.fields)
          names.push_back(field.name);
        if (header.names != names)
          refuse_checkpoint(path, "is of other species, or of another order of them (" +
                                    join(header.names, ", ") + ")");
        if (header.degree != describe_degree(discretization.element))
          refuse_checkpoint(path, "is of another degree or scheme (" + header.degree + ")");
        if (header.time > discretization.settings.time.end_time)
          refuse_checkpoint(path,
                            "is at t = " + rounded_text(header.time) + ", past Time/End time");
      }

      /// Visits each stored cell of some parts, with its pieces.
      void
      for_each_cell(const std::vector<CheckpointPart> &parts, const CellVisitor &visit)
      {
        BinaryReader in(file.stream);
        for (const CheckpointPart &part : parts)
          {
            file.stream.seekg(part.start);
            for (long c = 0; c < part.n_cells; ++c)
              {
                const CellKey key{int(in.integer()), {in.integer(), in.integer(), in.integer()}};
                std::vector<StoredPiece> stored(in.integer());
                for (StoredPiece &piece : stored)
                  {
                    piece =
                      read_piece(in, discretization.element, 2 + int(header.history.times.size()));
                    piece.label =
                      header.history.mass_correction.n_parts > 0 ? int(in.integer()) : 0;
                  }
                visit(key, stored);
              }
          }
      }

      /// Reads this rank's share of the stored cells, with their refinement levels.
      CellRecords
      read_levels()
      {
        std::vector<CheckpointPart> share;
        for (std::size_t p = discretization.comm.rank(); p < file.parts.size();
             p += discretization.comm.size())
          share.push_back(file.parts[p]);
        CellRecords levels;
        for_each_cell(share, [&](const CellKey &key, const std::vector<StoredPiece> & /*stored*/) {
          levels[key] = {double(key.level)};
        });
        return levels;
      }

      /// Reads the cells of some parts, and keeps those of this rank. Returns the functions, and
      /// sets the labels. Unless `approximated` is null, cells of another shape are accepted, and
      /// counted there.
      std::vector<CellField>
      read_functions(const CutDoFHandler &dof_handler, long *const approximated)
      {
        Transfer                      restored(dof_handler, 2 + header.history.times.size());
        PieceLabels                  &labels = header.history.mass_correction.labels;
        std::map<CellKey, TargetCell> wanted;
        for (const Batch &batch : dof_handler.batches)
          {
            labels.emplace_back(batch.lanes() * batch.n_pieces());
            for (int lane = 0; lane < batch.lanes(); ++lane)
              wanted.emplace(dof_handler.keys[batch.cells[lane]],
                             TargetCell{discretization.layout, batch, lane, restored, labels});
          }

        // Each wanted cell is listed under its own key and under those of its ancestors.
        std::multimap<CellKey, CellKey> destinations;
        for (const auto &[key, place] : wanted)
          for (CellKey above = key; above.level >= (may_be_coarser(discretization) ? 0 : key.level);
               above         = above.parent())
            destinations.emplace(above, key);

        const auto approximate = [&](const CellKey &key, const std::vector<StoredPiece> &stored,
                                     const bool is_same_cell) {
          approximate_cell(stored, is_same_cell, wanted.extract(key).mapped());
          ++*approximated;
        };
        const auto read_cell = [&](const CellKey &key, const std::vector<StoredPiece> &stored) {
          for (auto [destination, end] = destinations.equal_range(key); destination != end;
               ++destination)
            if (const auto cell = wanted.find(destination->second); cell != wanted.end())
              {
                const Box outer = box_of(key, discretization);
                const Box inner = box_of(cell->first, discretization);
                if (restore_cell(
                      stored,
                      {outer.unit_coordinates(inner.lower), outer.unit_coordinates(inner.upper)},
                      cell->second))
                  wanted.erase(cell);
                else if (approximated != nullptr && !stored.empty())
                  approximate(destination->second, stored, key == destination->second);
              }
        };
        const std::vector<CheckpointPart> all =
          file.version == 1 ?
            std::vector<CheckpointPart>{{long(file.stream.tellg()), 0, header.n_cells, 0, {}}} :
            file.parts;
        for_each_cell(file.version == 1 ? all : parts_near(dof_handler, all), read_cell);

        if (!wanted.empty() && approximated != nullptr)
          {
            // A cell that was dry takes the pieces of the nearest one that was not.
            std::map<CellKey, std::pair<double, std::vector<StoredPiece>>> nearest;
            const auto consider = [&](const CellKey &key, const std::vector<StoredPiece> &stored) {
              const Vec middle = box_of(key, discretization).center();
              for (const auto &[own, place] : wanted)
                {
                  const double distance = norm(middle - box_of(own, discretization).center());
                  if (const auto known = nearest.find(own);
                      !stored.empty() && (known == nearest.end() || distance < known->second.first))
                    nearest[own] = {distance, stored};
                }
            };
            for_each_cell(all, consider);
            for (const auto &[key, source] : nearest)
              approximate(key, source.second, false);
          }
        if (!wanted.empty())
          refuse_checkpoint(path,
                            "is of another geometry or mesh refinement: the cell at " +
                              point_text(box_of(wanted.begin()->first, discretization).center(),
                                         discretization.layout.dim) +
                              " differs");
        return std::move(restored.functions);
      }

      const Path                  &path;
      const SpatialDiscretization &discretization;
      CheckpointFile               file{path};
      Header                       header = read_header(file);
    };
  } // namespace

  void
  write_checkpoint(const Path                  &path,
                   const SpatialDiscretization &discretization,
                   const StepperState          &state,
                   const bool                   has_own_mesh,
                   const RunProgress           &progress)
  {
    const CutDoFHandler                           &dof_handler = *state.solution.dof_handler;
    const std::vector<std::pair<std::size_t, int>> places      = dof_handler.places();
    BinaryWriter                                   out;
    std::vector<CheckpointPart>                    parts;
    for (const std::vector<std::size_t> &group : groups_of(dof_handler, has_own_mesh))
      {
        CheckpointPart &part = parts.emplace_back();
        part.start           = long(out.bytes.size());
        part.n_cells         = long(group.size());
        for (const std::size_t c : group)
          {
            const CellKey &key = dof_handler.keys[c];
            part.range.include(key);
            const auto [b, lane] = places[c];
            const int n_pieces =
              lane < 0 || state.solution.states.empty() ? 0 : dof_handler.batches[b].n_pieces();
            for (const std::int64_t value : {std::int64_t(key.level), key.index[0], key.index[1],
                                             key.index[2], std::int64_t(n_pieces)})
              out.integer(value);
            for (int piece = 0; piece < n_pieces; ++piece)
              {
                std::vector<const Matrix *> functions = {&state.solution.states[b].u,
                                                         &state.solution.rate[b]};
                for (const CellField &level : state.history.levels)
                  functions.push_back(&level[b]);
                write_piece(out, discretization.layout, dof_handler.batches[b], functions, lane,
                            piece);
                if (state.history.mass_correction.n_parts > 0)
                  out.integer(state.history.mass_correction.labels[b][lane + piece]);
              }
          }
        part.length = long(out.bytes.size()) - part.start;
      }
    write_checkpoint_file(path, discretization.comm,
                          header_bytes(discretization, state, has_own_mesh, progress),
                          std::move(parts), std::move(out.bytes));
  }

  void
  write_mesh_checkpoint(const Path                                 &path,
                        const SpatialDiscretization                &discretization,
                        const std::shared_ptr<const CutDoFHandler> &cells,
                        const RunProgress                          &progress)
  {
    StepperState state;
    state.solution.dof_handler = cells;
    write_checkpoint(path, discretization, state, true, progress);
  }

  CellRecords
  read_mesh_checkpoint(const Path &path, const SpatialDiscretization &discretization)
  {
    CellRecords levels;
    discretization.comm.together([&] {
      levels = CheckpointReader{path, discretization}.read_levels();
    });
    return levels;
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

  StoredCells
  read_cells(const Path &path, const SpatialDiscretization &discretization)
  {
    StoredCells cells;
    discretization.comm.together([&] {
      CheckpointReader reader{path, discretization};
      reader.check();
      cells.shape_time = reader.header.shape_time;
      if (reader.header.has_own_mesh)
        cells.levels = reader.read_levels();
    });
    return cells;
  }

  std::pair<Solution, History>
  read_solution(const Path                                 &path,
                const SpatialDiscretization                &discretization,
                const std::shared_ptr<const CutDoFHandler> &cells,
                const bool                                  shapes_may_differ)
  {
    std::pair<Solution, History> stored;
    long                         approximated = 0;
    discretization.comm.together([&] {
      CheckpointReader reader{path, discretization};
      reader.check();
      Header &header = reader.header;
      if (const long n_cells = cells->statistics.cells;
          !shapes_may_differ && (header.n_cells > n_cells ||
                                 (header.n_cells < n_cells && !may_be_coarser(discretization))))
        refuse_checkpoint(path, "is of another geometry or mesh refinement (" +
                                  std::to_string(header.n_cells) + " cells that are not dry)");

      std::vector<CellField> functions =
        reader.read_functions(*cells, shapes_may_differ ? &approximated : nullptr);
      stored = {solution_with(cells, std::move(functions[0])), std::move(header.history)};
      stored.first.rate  = std::move(functions[1]);
      stored.first.time  = header.time;
      stored.first.steps = header.steps;
      std::move(functions.begin() + 2, functions.end(), std::back_inserter(stored.second.levels));
    });
    if (discretization.comm.any(approximated > 0))
      discretization.note(
        "The checkpoint has the smooth surface of an image a little elsewhere, as an earlier "
        "release placed it. Its solution has been projected onto the present cells.");
    return stored;
  }
} // namespace xhdg::internal
