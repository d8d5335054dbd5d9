#include <xhdg/local/cell_operations.h>
#include <xhdg/local/closure.h>
#include <xhdg/results/patches.h>
#include <xhdg/trace/cell_loop.h>

namespace xhdg::internal
{
  namespace
  {
    /// One step more than the degree shows every wiggle. In 2D, curved sides can afford more.
    int
    subdivisions(const Element &element, const Sector &sector)
    {
      if (sector.is_straight())
        return element.degree + 1;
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
               const std::vector<std::vector<double>> &rows)
    {
      Patch patch{subdivisions, int(rows.size()) + box.dimension(), {}};
      patch.values.reserve(patch.rows * points.size());
      for (const std::vector<double> &row : rows)
        patch.values.insert(patch.values.end(), row.begin(), row.end());
      for (int d = 0; d < box.dimension(); ++d)
        for (const Vec &x : points)
          patch.values.push_back(float(box.at(x)[d]));
      return patch;
    }

    Patch
    volume_patch(const Model      &model,
                 const Solution   &solution,
                 const std::size_t b,
                 const int         lane,
                 const int         piece,
                 const Sector     &sector)
    {
      const Batch                     &batch  = solution.skeleton->batches[b];
      const int                        n      = subdivisions(*batch.element, sector);
      const std::vector<Vec>           points = oriented_grid(sector, n + 1);
      const PointValues                values(batch, solution.states[b], lane, piece, points);
      std::vector<std::vector<double>> rows = {values.u};
      for (int d = 0; d < batch.element->dim; ++d)
        rows.emplace_back(&values.q(0, d), &values.q(0, d) + points.size());
      rows.push_back(values.u_star);
      rows.emplace_back(points.size(), model.media[batch.slots[piece].medium].material);
      if (solution.estimate)
        rows.emplace_back(points.size(), std::sqrt(solution.indicators[b][lane]));
      return make_patch(n, batch.box(lane), points, rows);
    }

    void
    add_skin_patches(const Model        &model,
                     const Batch        &batch,
                     const BatchState   &state,
                     const Skin         &skin,
                     std::vector<Patch> &patches)
    {
      for (const auto &[sector, sign] : skin.sectors)
        {
          const int              n = subdivisions(*batch.element, sector);
          Rule                   rule{oriented_grid(sector, n + 1), {}, {}};
          const std::vector<Vec> corners = rule.points;
          // Data may be singular at a corner, so they are taken a hair inside.
          const Vec inside = sector.sample();
          for (Vec &x : rule.points)
            {
              x = sector.clamped(difference(x, scaled(difference(x, inside), 1e-9)));
              rule.normals.push_back(scaled(sector.normal(x, batch.box(0)), sign));
            }
          const SurfaceValues values = skin_values(model, batch, state, skin, rule)[0];
          patches.push_back(make_patch(
            n, batch.box(0), corners,
            {values.trace, values.flux, std::vector<double>(corners.size(), skin.boundary)}));
        }
    }

    void
    add_port_patches(const Model        &model,
                     const Solution     &solution,
                     const std::size_t   b,
                     const int           port,
                     std::vector<Patch> &patches)
    {
      const Batch &batch = solution.skeleton->batches[b];
      const Port  &shape = batch.cut->cell.ports[port];
      Matrix       traces;
      solution.skeleton->gather(b, solution.traces, traces);
      const PortRule      rule(batch, 0, port);
      const SurfaceValues values =
        port_values(model, batch, solution.states[b], traces, 0, port, rule);
      for (const Sector &sector : shape.shape.sectors)
        {
          const int        n      = subdivisions(*batch.element, sector);
          std::vector<Vec> points = oriented_grid(sector, n + 1);
          const Matrix     table  = batch.cut->trace_bases[port].values(points);
          for (Vec &x : points)
            x[shape.face / 2] = shape.face % 2;
          patches.push_back(
            make_patch(n, batch.box(0), points,
                       {product(table, rule.project(values.trace)).values(),
                        product(table, rule.project(values.flux)).values(),
                        std::vector<double>(points.size(), shape.shape.sides.boundary)}));
        }
    }

    void
    collect(const Context                                        &context,
            const Solution                                       &solution,
            PatchSet                                             &set,
            const std::function<std::vector<Patch>(std::size_t)> &of_batch)
    {
      map_reduce(context.comm, solution.states.size(), of_batch,
                 [&](std::size_t /*batch*/, std::vector<Patch> &patches) {
                   std::move(patches.begin(), patches.end(), std::back_inserter(set.patches));
                 });
    }
  } // namespace

  PatchSet
  volume_patches(const Context &context, const Solution &solution)
  {
    PatchSet set{false, {"u"}, {}};
    set.names.insert(set.names.end(), context.model.dim, "q");
    set.names.insert(set.names.end(), {"u_star", "material"});
    if (solution.estimate)
      set.names.emplace_back("estimate");

    collect(context, solution, set, [&](const std::size_t b) {
      const Batch       &batch = solution.skeleton->batches[b];
      std::vector<Patch> patches;
      for (int lane = 0; lane < batch.lanes(); ++lane)
        for (int piece = 0; piece < int(batch.slots.size()); ++piece)
          for (const Sector &sector : batch.sectors(piece))
            patches.push_back(volume_patch(context.model, solution, b, lane, piece, sector));
      return patches;
    });
    return set;
  }

  PatchSet
  boundary_patches(const Context &context, const Solution &solution)
  {
    PatchSet set{true, {"u", "normal_flux", "boundary"}, {}};
    collect(context, solution, set, [&](const std::size_t b) {
      const Batch       &batch = solution.skeleton->batches[b];
      std::vector<Patch> patches;
      if (!batch.cut)
        return patches;
      for (const Skin &skin : batch.cut->cell.skins)
        if (skin.other < 0)
          add_skin_patches(context.model, batch, solution.states[b], skin, patches);
      for (int port = 0; port < batch.n_ports(); ++port)
        if (const int boundary = batch.cut->cell.ports[port].shape.sides.boundary;
            boundary >= 2 * context.model.dim && context.model.is_on_level_set(boundary))
          add_port_patches(context.model, solution, b, port, patches);
      return patches;
    });
    return set;
  }
} // namespace xhdg::internal
