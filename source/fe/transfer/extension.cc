// transfer_with_walls(). A cell that was whole keeps its polynomial. Elsewhere one polynomial is
// fitted to the old piece, with weight 1, and to the old pieces that it was connected to in the
// cells around, with the weight (2 move / h)^2.

#include <xhdg/internal/fe/transfer/transfer.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// The points of a piece that are followed back.
    constexpr int n_traced_points = 6;

    /// Neighbours count at least as if the wall had moved by this share of a cell.
    constexpr double least_move = 1e-7;

    /// A function that is smaller than this on all the old pieces is left out of the fit.
    constexpr double least_trace = 1e-9;

    /// An old piece near a new cell.
    struct Near
    {
      const SourcePiece *source;
      /// See Neighbor.
      Vec  shift;
      bool is_own;
      /// Its share in the fit.
      enum class Role
      {
        none,
        neighbor,
        ancestor
      } role = Role::none;
    };

    using SourcePieces = std::map<CellKey, std::vector<SourcePiece>>;

    /// The cells of a balanced mesh that may share a vertex with one, which is the first.
    std::vector<Neighbor>
    cells_around(const CellKey &key, const Grid &grid, const bool has_levels)
    {
      std::vector<Neighbor> all     = neighbors_of(key, grid);
      const std::size_t     n_alike = all.size();
      const Box             reach   = box_of(key, grid).widened(0.25 * grid.cell_size(key.level));
      for (std::size_t i = 1; i < n_alike && has_levels; ++i)
        {
          const Neighbor own      = all[i];
          const auto     is_known = [&](const Neighbor &other) {
            return other.key == own.key.parent() && other.shift == own.shift;
          };
          if (key.level > 0 && std::none_of(all.begin(), all.end(), is_known))
            all.push_back({own.key.parent(), own.shift});
          for (int child = 0; child < 1 << grid.layout.dim; ++child)
            if (const Box box = box_of(own.key.child(child), grid);
                reach.meets({box.lower + own.shift, box.upper + own.shift}))
              all.push_back({own.key.child(child), own.shift});
        }
      return all;
    }

    /// The scratch object: the Legendre products of a cell in those of another, by that one's
    /// place.
    using Shifts = std::map<std::pair<Vec, Vec>, Matrix>;

    /// Gives the pieces of one new cell their functions.
    class CellExtension
    {
    public:
      CellExtension(const SpatialDiscretization &discretization,
                    const Batch                 &batch,
                    const int                    lane,
                    const std::vector<Neighbor> &around,
                    const SourcePieces          &sources,
                    const double                 dt)
        : discretization(discretization)

        , batch(batch)
        , box(batch.box(lane))
        , dt(dt)
      {
        for (const Neighbor &cell : around)
          if (const auto found = sources.find(cell.key); found != sources.end())
            for (const SourcePiece &source : found->second)
              near.push_back({&source, cell.shift, &cell == around.data()});

        const auto add_moving = [&](const Outline &outline) {
          std::copy_if(outline.points.begin(), outline.points.end(), std::back_inserter(walls),
                       [](const Outline::Point &point) { return point.speed != 0; });
        };
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          add_moving({batch, lane, piece});
        for (const Near &old : near)
          if (old.is_own && walls.empty())
            add_moving(*old.source);
        for (const Outline::Point &point : walls)
          move = std::max(move, std::abs(point.speed) * dt / batch.width_along(point.normal));
      }

      /// The columns of a piece, or nothing if no old piece is near.
      Matrix
      operator()(const int piece, const Matrix &whole_moments, Shifts &shifts)
      {
        const Rule rule = batch.rule(piece);
        if (!find_ancestors(piece, rule))
          return {};
        add_connected();

        const Basis &basis = *batch.dof_ranges[piece].basis;
        for (const Near &old : near)
          if (old.is_own && old.source->is_whole && weight_of(old) > 0)
            return basis.project(rule, old.source->values(element, rule.points));
        return basis.project(
          rule, product(full_cell_values(element, rule.points), fit(whole_moments, shifts)));
      }

      std::vector<Near> near;

    private:
      /// The old pieces that hold the points of the new one, once these are traced back. Mere
      /// overlap would take the wrong side of a wall that is thinner than its move.
      bool
      find_ancestors(const int piece, const Rule &rule)
      {
        const int                       medium      = batch.dof_ranges[piece].medium;
        const std::vector<int>         &material_of = discretization.layout.material_of;
        std::tuple<int, double, Near *> best{3, 0, nullptr};
        for (Near &old : near)
          old.role = Near::Role::none;

        const double measure = rule.measure();
        double       passed  = 0;
        for (int i = 0, k = 0; i < rule.size(); ++i)
          {
            if ((passed += rule.weights[i]) < (k + 0.5) / n_traced_points * measure)
              continue;
            ++k;

            // The point is traced back to where it was, if it has moved with the nearest wall.
            Vec x = box.at(rule.points[i]);
            if (const Outline::Point *const nearest = Outline::nearest_of(walls, x))
              x -= nearest->speed * dt * nearest->normal;
            for (Near &old : near)
              {
                const int other = old.source->medium;
                const int strangeness =
                  int(other != medium) + int(material_of[other] != material_of[medium]);
                const double remoteness = old.source->remoteness(x - old.shift);
                if (strangeness == 0 && remoteness == 0)
                  old.role = Near::Role::ancestor;
                best = std::min(best, {strangeness, remoteness, &old});
              }
          }
        if (Near *const likeliest = std::get<2>(best))
          likeliest->role = Near::Role::ancestor;
        return !near.empty();
      }

      void
      add_connected()
      {
        std::vector<const Near *> open;
        for (const Near &old : near)
          if (old.role == Near::Role::ancestor)
            open.push_back(&old);
        while (!open.empty())
          {
            const SourcePiece &known = *open.back()->source;
            open.pop_back();
            for (Near &old : near)
              if (const std::vector<long> &blocks = old.source->blocks;
                  old.role == Near::Role::none && old.source->medium == known.medium &&
                  std::find_first_of(blocks.begin(), blocks.end(), known.blocks.begin(),
                                     known.blocks.end()) != blocks.end())
                {
                  old.role = Near::Role::neighbor;
                  open.push_back(&old);
                }
          }
      }

      /// The root of its weight. With equal weights every step would smooth the solution, however
      /// short it is.
      double
      weight_of(const Near &old) const
      {
        if (old.role == Near::Role::none)
          return 0;
        if (!old.is_own)
          return std::min(2 * move, 1.);
        // Another piece of the same cell is connected only round the edge of a wall.
        const bool has_own_ancestor = std::any_of(near.begin(), near.end(), [](const Near &other) {
          return other.is_own && other.role == Near::Role::ancestor;
        });
        return old.role == Near::Role::ancestor || !has_own_ancestor ? 1 : 0;
      }

      const Matrix &
      shift_to(const Near &old, Shifts &shifts) const
      {
        Box within{box.unit_coordinates(old.source->box.lower + old.shift),
                   box.unit_coordinates(old.source->box.upper + old.shift)};
        for (Vec *const corner : {&within.lower, &within.upper})
          for (double &coordinate : *corner)
            coordinate = std::round(2 * coordinate) / 2;
        Matrix &known = shifts[{within.lower, within.upper}];
        if (known.empty())
          {
            const Box        unit   = Box::unit(element.dim);
            const Rule       rule   = Sector::of(unit).rule(unit, 0, element.degree + 2);
            std::vector<Vec> points = rule.points;
            for (Vec &x : points)
              x = within.at(x);
            known =
              Basis(element.spaces.cut, unit).project(rule, full_cell_values(element, points));
          }
        return known;
      }

      /// The Legendre coefficients on the full cell that are nearest to the old pieces' in L2. An
      /// old piece's basis is orthonormal, so its coefficients take the place of its points.
      Matrix
      fit(const Matrix &whole_moments, Shifts &shifts) const
      {
        const int n      = element.spaces.cut.size();
        int       n_rows = n;
        for (const Near &old : near)
          n_rows += weight_of(old) > 0 ? old.source->coefficients.rows() : 0;
        Matrix rows(n_rows, n);
        Matrix values(n_rows, near[0].source->coefficients.columns());

        // The cell's own pieces are the first, as QR wants its heavy rows.
        int    first = 0;
        double total = 0;
        for (const Near &old : near)
          if (const double factor = weight_of(old) * std::sqrt(old.source->volume / box.measure());
              factor > 0)
            {
              const SourcePiece &source = *old.source;
              const int          m      = source.coefficients.rows();
              add_product(rows.block(first, 0, m, n),
                          source.is_whole ? whole_moments : source.moments, shift_to(old, shifts),
                          factor);
              add(values.block(first, 0, m, values.columns()), source.coefficients, factor);
              for (int j = 0; j < values.columns(); ++j)
                if (const std::vector<Vec> &rises =
                      discretization.fields[j % discretization.n_fields].mean_gradients;
                    !rises.empty())
                  values(first, j) += factor * dot(rises[source.medium], old.shift);
              first += m;
              total = std::hypot(total, factor);
            }
        for (int i = 1; i < n; ++i)
          rows(first + i, i) = least_trace * total;
        return Matrix(least_squares(std::move(rows), std::move(values))
                        .block(0, 0, n, near[0].source->coefficients.columns()));
      }

      const SpatialDiscretization &discretization;
      const Element               &element = discretization.element;
      const Batch                 &batch;
      Box                          box;
      double                       dt;
      /// Points of the walls that move in the cell, and the furthest that one has gone, in cells.
      std::vector<Outline::Point> walls;
      double                      move = least_move;
    };

    /// The work of transfer_with_walls().
    struct Extension
    {
      Transfer
      run()
      {
        const Box unit = Box::unit(discretization.layout.dim);
        whole_moments =
          full_cell_moments(discretization.element, discretization.element.whole_basis,
                            Sector::of(unit).rule(unit, 0, discretization.element.degree + 2));
        gather_sources();
        cell_loop(
          discretization.comm, to.batches,
          [&](const Batch &batch, Scratch &scratch) { return fill(batch, scratch); },
          [&](const Batch & /*batch*/, std::array<Transfer::LabelPairs, 2> &found) {
            result.successors.merge(found[0]);
            result.neighbors.merge(found[1]);
          });
        return std::move(result);
      }

      bool
      is_unchanged(const int cell) const
      {
        if (old_places[cell].second < 0 || new_places[cell].second < 0)
          return false;
        const Batch &before = data.dof_handler.batches[old_places[cell].first];
        const Batch &after  = to.batches[new_places[cell].first];
        return before.cut == after.cut && before.dof_ranges[0].medium == after.dof_ranges[0].medium;
      }

      void
      gather_sources()
      {
        const auto offer = [&](const Batch &batch, Scratch & /*scratch*/) {
          // A neighbour may be twice as large.
          const auto is_near = [&](const Box &box) {
            return discretization.movers.may_pass(box.widened(2 * batch.size), span);
          };
          const bool  may_be_near = is_near(batch.bounding_box());
          CellRecords records;
          for (int lane = 0; lane < batch.lanes(); ++lane)
            if (!is_unchanged(batch.cells[lane]) || (may_be_near && is_near(batch.box(lane))))
              records[to.keys[batch.cells[lane]]] =
                source_record(data, batch, lane, SourcePiece::With::moments);
          return records;
        };
        CellRecords own;
        cell_loop(discretization.comm, data.dof_handler.batches, offer,
                  [&](const Batch & /*batch*/, CellRecords &records) { own.merge(records); });

        std::set<CellKey> wanted;
        for (int cell = 0; cell < int(to.keys.size()); ++cell)
          if (new_places[cell].second >= 0 && !is_unchanged(cell))
            for (const Neighbor &other : cells_around(to.keys[cell], discretization, has_levels))
              wanted.insert(other.key);
        CellDirectory directory(discretization.comm, std::move(own));
        directory.fetch(wanted);
        for (const auto &[key, record] : directory.records)
          if (wanted.count(key) > 0)
            sources[key] = sources_in(record);
      }

      /// Fills a batch, and returns its share of Transfer::successors and of Transfer::neighbors.
      std::array<Transfer::LabelPairs, 2>
      fill(const Batch &batch, Scratch &scratch)
      {
        std::array<Transfer::LabelPairs, 2> found;
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            const int cell = batch.cells[lane];
            if (!is_unchanged(cell))
              {
                extend(batch, lane, scratch, found);
                continue;
              }
            const auto [b, old_lane] = old_places[cell];
            for (std::size_t k = 0; k < data.functions.size(); ++k)
              for (int j = 0; j < batch.n_u; ++j)
                result.functions[k][batch.number](lane, j) = data.functions[k][b](old_lane, j);
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              found[0].insert(
                {data.labels[b][old_lane + piece], labels[batch.number][lane + piece]});
          }
        return found;
      }

      void
      extend(const Batch                         &batch,
             const int                            lane,
             Scratch                             &scratch,
             std::array<Transfer::LabelPairs, 2> &found)
      {
        CellExtension extension(
          discretization, batch, lane,
          cells_around(to.keys[batch.cells[lane]], discretization, has_levels), sources,
          span.width());
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          {
            const Batch::DoFRange &dofs = batch.dof_ranges[piece];
            Matrix columns = extension(piece, whole_moments, object_in<Shifts>(scratch.kernel));
            for (const Near &old : extension.near)
              found[old.role == Near::Role::ancestor ? 0 : 1].insert(
                {old.source->label, labels[batch.number][lane + piece]});

            if (const int n = dofs.basis->size(); columns.empty())
              {
                const Matrix values = new_values(batch, scratch);
                columns.reinit(n, int(data.functions.size()) * discretization.n_fields);
                for (int j = 0; j < columns.columns(); ++j)
                  add(columns.column_range(j, 1),
                      values.block(lane, dofs.u_of(j % discretization.n_fields), 1, n).t());
              }
            for (int j = 0; j < columns.columns(); ++j)
              if (const std::vector<bool> &is_absent =
                    discretization.fields[j % discretization.n_fields].is_absent_in;
                  !is_absent.empty() && is_absent[dofs.medium])
                std::fill_n(&columns(0, j), columns.rows(), 0.);
            result.set(batch, lane, piece, columns);
          }
      }

      const SpatialDiscretization &discretization;
      const SourceData            &data;
      const CutDoFHandler         &to;
      const PieceLabels           &labels;
      const NewValues             &new_values;

      const std::vector<std::pair<std::size_t, int>> old_places = data.dof_handler.places();
      const std::vector<std::pair<std::size_t, int>> new_places = to.places();
      const Interval span       = {std::min(data.dof_handler.geometry->time, to.geometry->time),
                                   std::max(data.dof_handler.geometry->time, to.geometry->time)};
      const bool     has_levels = discretization.comm.any(std::any_of(
            to.keys.begin(), to.keys.end(), [](const CellKey &key) { return key.level > 0; }));

      Matrix       whole_moments = Matrix();
      SourcePieces sources       = {};
      Transfer     result        = {to, data.functions.size()};
    };
  } // namespace

  Transfer
  transfer_with_walls(const SpatialDiscretization &discretization,
                      const SourceData            &data,
                      const CutDoFHandler         &to,
                      const PieceLabels           &labels,
                      const NewValues             &new_values)
  {
    assert(data.dof_handler.keys == to.keys);
    return Extension{discretization, data, to, labels, new_values}.run();
  }
} // namespace xhdg::internal
