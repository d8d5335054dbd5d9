

#include <xhdg/internal/geometry/shapes/polygon.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/io/patches.h>

namespace xhdg::internal
{
  namespace
  {
    /// Data may be singular at a corner, so they are evaluated this fraction of a sector further
    /// inside.
    constexpr double hair = 1e-9;
    /// A box that is further from zero than this many times its size would lose a digit in single
    /// precision.
    constexpr double far_from_zero = 10;

    /// See PatchSet::origin.
    Vec
    origin_of(const Layout &layout)
    {
      for (int d = 0; d < layout.dim; ++d)
        if (std::abs(layout.box.center()[d]) > far_from_zero * layout.box.size(d))
          return layout.box.lower;
      return {};
    }

    /// Returns the number of subdivisions of a patch. One more than the degree shows every extremum
    /// of a polynomial. In 2D, curved sides get more.
    int
    subdivisions(const Element &element, const Sector &sector)
    {
      if (sector.is_straight())
        {
          // Facets and voxels leave many small sectors, which need fewer subdivisions.
          const std::vector<Vec> corners = sector.grid(2);
          const Vec              sizes = box_round(Polygon(corners.begin(), corners.end())).sizes();
          const double           length = std::min(sizes[longest_axis(sizes)], 1.);
          return std::max(int(length * (element.degree + 1) + (sector.subcell ? 0 : 0.5)), 1);
        }
      return element.dim == 2 ? 2 * element.degree + 4 : std::max(element.degree + 1, 3);
    }

    /// The grid of a sector with the lowest axis running fastest, which gives all cells a positive
    /// volume.
    std::vector<Vec>
    oriented_grid(const Sector &sector, const int n)
    {
      const std::vector<Vec> grid     = sector.grid(n);
      const int              n_layers = int(sector.layers.size()) - (sector.is_flat() ? 1 : 0);
      std::vector<Vec>       oriented(grid.size());
      for (int i = 0; i < int(grid.size()); ++i)
        {
          int target = 0;
          for (int level = n_layers - 1, rest = i; level >= 0; --level, rest /= n)
            {
              int stride = 1;
              for (int other = 0; other < n_layers; ++other)
                stride *= sector.layers[other].axis < sector.layers[level].axis ? n : 1;
              target += rest % n * stride;
            }
          oriented[target] = grid[i];
        }
      return oriented;
    }

    Patch
    make_patch(const int                               subdivisions,
               const Box                              &box,
               const std::vector<Vec>                 &points,
               const std::vector<std::vector<double>> &rows,
               const Layout                           &layout)
    {
      const int dim    = layout.dim;
      const Vec origin = origin_of(layout);
      Patch     patch{subdivisions, int(rows.size()) + dim, {}};
      patch.values.reserve(patch.rows * points.size());
      for (const std::vector<double> &row : rows)
        patch.values.insert(patch.values.end(), row.begin(), row.end());
      for (int d = 0; d < dim; ++d)
        for (const Vec &x : points)
          patch.values.push_back(float(box.at(x)[d] - origin[d]));
      return patch;
    }

    /// Concatenates the results of `items_of(physics, solution)` for all that is shown.
    template <typename ItemsOf>
    auto
    joined(const std::vector<Shown> &shown, const ItemsOf &items_of)
    {
      auto all = items_of(*shown[0].physics, *shown[0].solution);
      for (std::size_t i = 1; i < shown.size(); ++i)
        for (auto &item : items_of(*shown[i].physics, *shown[i].solution))
          all.push_back(std::move(item));
      return all;
    }

    /// Returns a solution of the highest degree. The first may be a flow of another degree than the
    /// rest.
    const Solution &
    finest_of(const std::vector<Shown> &shown)
    {
      const auto degree = [](const Shown &own) {
        return own.physics->discretization.element.degree;
      };
      return *(degree(shown.back()) > degree(shown[0]) ? shown.back() : shown[0]).solution;
    }

    void
    add_surface_patches(const std::vector<Shown> &shown,
                        const SurfaceValues      &further,
                        const Batch              &batch,
                        const ImmersedSurface    &surface,
                        std::vector<Patch>       &patches)
    {
      for (std::size_t s = 0; s < surface.sectors.size(); ++s)
        {
          const Sector          &sector = surface.sectors[s];
          const int              n      = subdivisions(*batch.element, sector);
          Rule                   rule{oriented_grid(sector, n + 1), {}, {}};
          const std::vector<Vec> corners = rule.points;

          const Vec inside = sector.sample();
          rule.weights.assign(rule.points.size(), 1.);
          for (Vec &x : rule.points)
            {
              x = sector.clamped(x - hair * (x - inside));
              rule.normals.push_back(surface.signs[s] * sector.normal(x, batch.box(0)));
            }
          OutputRows rows = joined(shown, [&](const Physics &physics, const Solution &own) {
            const Batch &cell = own.dof_handler->batches[batch.number];
            Evaluator    evaluator(cell, surface, rule);
            evaluator.place = place_of(cell, surface);
            return physics.surface_output(evaluator, own.states[batch.number], {});
          });
          if (!further.names.empty())
            for (std::vector<double> &row : further.at(batch.number, surface, rule))
              rows.push_back(std::move(row));
          rows.emplace_back(corners.size(), surface.boundary);
          patches.push_back(
            make_patch(n, batch.box(0), corners, rows, shown[0].physics->discretization.layout));
        }
    }

    void
    add_face_piece_patches(const std::vector<Shown> &shown,
                           const SurfaceValues      &further,
                           const BoundaryFacePiece  &face_piece,
                           std::vector<Patch>       &patches)
    {
      // Each row is projected on the space of its own system's trace.
      using Projection = std::pair<const Batch *, Matrix>;
      const std::vector<Projection> projections =
        joined(shown, [&](const Physics &physics, const Solution &own) {
          Matrix traces;
          own.dof_handler->gather(face_piece.batch, own.traces, traces);
          const Batch        &cells = own.dof_handler->batches[face_piece.batch];
          const FacePieceRule rule(cells, face_piece.lane, face_piece.face_piece);
          Evaluator           evaluator(cells, face_piece.lane, face_piece.face_piece, rule);
          evaluator.place = place_of(cells, face_piece);
          std::vector<Projection> list;
          for (const std::vector<double> &row :
               physics.surface_output(evaluator, own.states[face_piece.batch], traces))
            list.emplace_back(&cells, rule.project(row));
          return list;
        });
      const Batch &batch = finest_of(shown).dof_handler->batches[face_piece.batch];
      for (const Sector &sector : batch.face_piece_sectors(face_piece.face_piece))
        {
          const int  n = subdivisions(*batch.element, sector);
          const Rule grid{oriented_grid(sector, n + 1), {}, {}};
          const auto rule_on = [&](const Batch &cells) {
            return FacePieceRule(cells, face_piece.lane, face_piece.face_piece, grid);
          };
          OutputRows rows;
          for (const auto &[cells, coefficients] : projections)
            rows.push_back(product(rule_on(*cells).trace_values, coefficients).values());
          rows.insert(rows.end(), further.names.size(), std::vector<double>(grid.size(), NAN));
          rows.emplace_back(grid.size(), face_piece.boundary);
          patches.push_back(make_patch(n, batch.box(face_piece.lane), rule_on(batch).rule.points,
                                       rows, shown[0].physics->discretization.layout));
        }
    }

    /// Appends the patches that `patches_of` makes for each of some items, in the order of the
    /// items.
    template <typename Item, typename PatchesOf>
    void
    collect(const Communicator      &comm,
            const std::vector<Item> &items,
            PatchSet                &set,
            const PatchesOf         &patches_of)
    {
      work_stream<NoScratch>(
        comm, items, [&](const Item &item, NoScratch & /*scratch*/) { return patches_of(item); },
        [&](const Item & /*item*/, std::vector<Patch> &patches) {
          std::move(patches.begin(), patches.end(), std::back_inserter(set.patches));
        });
    }
  } // namespace

  PatchSet
  volume_patches(const std::vector<Shown> &shown, const Solution &solution)
  {
    const SpatialDiscretization &discretization = shown[0].physics->discretization;
    PatchSet                     set{false,
                 joined(shown, [](const Physics &physics,
                                  const Solution &) { return physics.output_names(); }),
                 {},
                 origin_of(discretization.layout)};
    set.names.emplace_back("material");
    if (solution.estimate)
      set.names.emplace_back("estimate");

    collect(discretization.comm, solution.dof_handler->batches, set, [&](const Batch &batch) {
      std::vector<Patch> patches;
      for (int lane = 0; lane < batch.lanes(); ++lane)
        for (int piece = 0; piece < int(batch.dof_ranges.size()); ++piece)
          for (const Sector &sector : batch.sectors(piece))
            {
              const std::size_t      b      = batch.number;
              const int              n      = subdivisions(*batch.element, sector);
              const std::vector<Vec> points = oriented_grid(sector, n + 1);

              OutputRows rows = joined(shown, [&](const Physics &physics, const Solution &own) {
                return physics.output_values(own.dof_handler->batches[b], own.states[b], lane,
                                             piece, points);
              });
              rows.emplace_back(points.size(),
                                discretization.layout.material_of[batch.dof_ranges[piece].medium]);
              if (solution.estimate)
                rows.emplace_back(points.size(), std::sqrt(solution.indicators[b][lane]));
              patches.push_back(
                make_patch(n, batch.box(lane), points, rows, discretization.layout));
            }
      return patches;
    });
    return set;
  }

  PatchSet
  surface_patches(const Layout &layout, const CutDoFHandler &dof_handler)
  {
    PatchSet   set{true, {"boundary"}, {}, origin_of(layout)};
    const auto add = [&](const Batch &batch, const Box &frame, const std::vector<Sector> &sectors,
                         const int boundary) {
      for (const Sector &sector : sectors)
        {
          const int              n      = subdivisions(*batch.element, sector);
          const std::vector<Vec> points = oriented_grid(sector, n + 1);
          set.patches.push_back(
            make_patch(n, frame, points, {std::vector<double>(points.size(), boundary)}, layout));
        }
    };
    for (const Batch &batch : dof_handler.batches)
      {
        for (const ImmersedSurface &surface : batch.surfaces())
          add(batch, batch.box(0), surface.sectors, surface.boundary);
        for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
          if (batch.is_below_interface(face_piece))
            add(batch, batch.box(0).face(batch.face_of(face_piece)),
                batch.face_piece_sectors(face_piece), -1);
      }
    for (const BoundaryFacePiece &face_piece : dof_handler.boundary_face_pieces)
      if (const Batch &batch = dof_handler.batches[face_piece.batch];
          layout.is_on_level_set(face_piece.boundary))
        add(batch, batch.box(face_piece.lane).face(batch.face_of(face_piece.face_piece)),
            batch.face_piece_sectors(face_piece.face_piece), face_piece.boundary);
    return set;
  }

  PatchSet
  boundary_patches(const std::vector<Shown> &shown, const SurfaceValues &further)
  {
    const SpatialDiscretization &discretization = shown[0].physics->discretization;
    const Solution              &solution       = finest_of(shown);
    PatchSet                     set{true,
                 joined(shown, [](const Physics &physics,
                                  const Solution &) { return physics.boundary_output_names(); }),
                 {},
                 origin_of(discretization.layout)};
    if (set.names.empty())
      return set;
    set.names.insert(set.names.end(), further.names.begin(), further.names.end());
    set.names.emplace_back("boundary");
    collect(discretization.comm, solution.dof_handler->batches, set, [&](const Batch &batch) {
      std::vector<Patch> patches;
      for (const ImmersedSurface &surface : batch.surfaces())
        if (surface.other < 0 || !further.names.empty())
          add_surface_patches(shown, further, batch, surface, patches);
      return patches;
    });
    collect(discretization.comm, solution.dof_handler->boundary_face_pieces, set,
            [&](const BoundaryFacePiece &face_piece) {
              std::vector<Patch> patches;
              if (face_piece.boundary >= 2 * discretization.layout.dim &&
                  discretization.layout.is_on_level_set(face_piece.boundary))
                add_face_piece_patches(shown, further, face_piece, patches);
              return patches;
            });
    return set;
  }
} // namespace xhdg::internal
