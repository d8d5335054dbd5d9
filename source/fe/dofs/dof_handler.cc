#include <xhdg/base/error.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/work_stream.h>
#include <xhdg/internal/fe/dofs/cut_store.h>
#include <xhdg/internal/fe/dofs/dof_handler.h>
#include <xhdg/internal/geometry/quadrature/compression.h>
#include <xhdg/internal/mesh/cost.h>

namespace xhdg::internal
{
  namespace
  {
    /// Cuts the cells of one CutDoFHandler. Thread-safe.
    class Cutter
    {
    public:
      Cutter(const SpatialDiscretization &discretization,
             const CutDoFHandler         &dof_handler,
             std::shared_ptr<const void>  owner)
        : discretization(discretization)
        , dof_handler(dof_handler)
        , owner(std::move(owner))
        , face_store(discretization.element, *dof_handler.geometry)
      {
      }

      Finding
      operator()(const Box &box)
      {
        const FaceElements faces = face_store.faces_of(box);
        const CutFaces     shapes(faces.begin(), faces.end());
        if (!discretization.needs_volume_rules)
          if (std::optional<CutCell> cell = dof_handler.geometry->cut_surfaces(box, shapes))
            if (std::optional<Finding> finding = finding_of(std::move(*cell), faces))
              return *finding;
        return finding_of(dof_handler.geometry->cut_cell(box, shapes), faces).value();
      }

    private:
      /// A cut cell, with what it refers to.
      struct Held
      {
        std::shared_ptr<const void>     owner;
        std::shared_ptr<const Geometry> geometry;
        CutElement                      cut;
      };

      /// Nothing if the cell lacks a rule that its basis needs.
      std::optional<Finding>
      finding_of(CutCell cell, const FaceElements &faces) const
      {
        if (cell.pieces.empty())
          return Finding();
        if (cell.is_plain())
          {
            Finding whole{cell.pieces[0].medium};
            for (const CellFacePiece &face_piece : cell.face_pieces)
              whole.boundaries.push_back(face_piece.shape.sides.boundary);
            return whole;
          }
        std::optional<CutElement> cut =
          CutElement::of(discretization.element, std::move(cell), faces);
        if (!cut)
          return {};
        if (const std::vector<int> near =
              discretization.movers.walls_near(cut->cell.box, dof_handler.geometry->time);
            !near.empty())
          cut->walls.emplace(dof_handler.motion, near, cut->cell);
        const auto held =
          std::make_shared<const Held>(Held{owner, dof_handler.geometry, std::move(*cut)});
        return Finding{-1, {held, &held->cut}};
      }

      const SpatialDiscretization &discretization;
      const CutDoFHandler         &dof_handler;
      std::shared_ptr<const void>  owner;
      FaceStore                    face_store;
    };

    std::shared_ptr<const Geometry>
    geometry_at(const SpatialDiscretization &discretization, const std::optional<double> &time)
    {
      if (time && !discretization.movers.empty())
        return std::make_shared<const Geometry>(discretization.geometry, *time);
      // The pointer owns nothing.
      return {std::shared_ptr<const Geometry>(), &discretization.geometry};
    }
  } // namespace

  CutDoFHandler::CutDoFHandler(const SpatialDiscretization &discretization,
                               const Mesh                  &mesh,
                               const std::optional<double>  time)
    : block_size(discretization.element.n_trace())
    , n_fields(discretization.n_fields)
    , n_scalars(discretization.element.n_scalars)
    , geometry(geometry_at(discretization, time))
    , motion(discretization.movers.empty() ?
               nullptr :
               std::make_shared<const WallMotion>(discretization.movers, geometry->time))
    , keys(mesh.cells())
    , cut_for(discretization.element)
  {
    const std::vector<bool> is_wet = make_batches(discretization);
    make_short_rules(discretization);
    make_statistics(discretization);
    statistics.load_imbalance = mesh.load_imbalance();
    if (statistics.cells == 0)
      throw InputError("the domain is empty: no point of the box has all level sets negative; "
                       "check their signs and the box's corners");
    check_size(discretization, double(statistics.cells));

    const std::shared_ptr<const MeshNumbering> mesh_numbering = mesh.number(is_wet);
    make_constraints(discretization, *mesh_numbering);
    make_interpolation(discretization, *mesh_numbering);
    statistics.trace_unknowns = halo().n_global() * block_size;
  }

  std::shared_ptr<const CutDoFHandler>
  make_dof_handler(const SpatialDiscretization &discretization,
                   const Mesh                  &mesh,
                   const std::optional<double>  time)
  {
    const Stopwatch watch(discretization.seconds().geometry);
    discretization.report_task("cutting the cells");
    return std::make_shared<const CutDoFHandler>(discretization, mesh, time);
  }

  std::vector<bool>
  CutDoFHandler::make_batches(const SpatialDiscretization &discretization)
  {
    CutStore       none;
    CutStore      &store = discretization.cut_store != nullptr ? *discretization.cut_store : none;
    Cutter         cut_up(discretization, *this, store.owner.lock());
    const Interval since{std::min(store.time, geometry->time),
                         std::max(store.time, geometry->time)};
    // With whether the cell is near a level set.
    const auto examine = [&](const CellKey &key,
                             NoScratch & /*scratch*/) -> std::pair<Finding, bool> {
      const Box box = box_of(key, discretization);
      if (const std::optional<Region> region = geometry->sole_region(box))
        return {{region->medium}, false};
      const auto known    = store.findings.find({box.lower, box.upper});
      const bool is_known = known != store.findings.end() &&
                            !(since.width() > 0 && discretization.movers.may_pass(box, since));
      return {is_known ? known->second : cut_up(box), true};
    };
    CutStore::Findings found;

    std::vector<bool>                                        is_wet(keys.size());
    std::map<std::tuple<int, int, std::size_t>, std::size_t> open_batches;
    work_stream<NoScratch>(
      discretization.comm, keys, examine,
      [&](const CellKey &key, std::pair<Finding, bool> &result) {
        auto &[finding, is_near] = result;
        if (const Box box = box_of(key, discretization); is_near)
          found[{box.lower, box.upper}] = finding;
        const std::size_t c = &key - keys.data();
        is_wet[c]           = finding.cut || finding.medium >= 0;
        if (finding.cut)
          batches.emplace_back(discretization.element, std::move(finding.cut), int(c));
        for (int f = 0; f < int(finding.boundaries.size()); ++f)
          if (finding.boundaries[f] >= 0)
            walls[{int(c), f}] = finding.boundaries[f];
        if (finding.medium < 0)
          return;
        // Where walls move, a batch keeps to a stretch of the mesh, so that those elsewhere stay
        // the same.
        const auto [open, is_new] = open_batches.try_emplace(
          {keys[c].level, finding.medium, motion ? c / Batch::max_lanes : 0});
        if (is_new || batches[open->second].lanes() == Batch::max_lanes)
          {
            open->second = batches.size();
            batches.emplace_back(discretization.element, finding.medium,
                                 discretization.cell_size(keys[c].level));
          }
        batches[open->second].corners.push_back(box_of(keys[c], discretization).lower);
        batches[open->second].cells.push_back(int(c));
      });
    store.findings = std::move(found);
    store.time     = geometry->time;
    for (std::size_t b = 0; b < batches.size(); ++b)
      {
        batches[b].number   = b;
        batches[b].geometry = geometry.get();
      }
    return is_wet;
  }

  void
  CutDoFHandler::make_short_rules(const SpatialDiscretization &discretization)
  {
    if (!discretization.takes_short_rules)
      return;
    work_stream<NoScratch>(
      discretization.comm, batches, [&](const Batch &batch, NoScratch & /*scratch*/) {
        for (int piece = 0; piece < batch.n_pieces() && batch.cut; ++piece)
          batches[batch.number].short_rules.push_back(
            discretization.fields[0].is_absent_at(batch.dof_ranges[piece].medium) ?
              Rule() :
              compressed(batch.rule(piece), 2 * discretization.element.degree + 2));
      });
  }

  void
  CutDoFHandler::make_statistics(const SpatialDiscretization &discretization)
  {
    std::vector<double> sums(2);
    std::vector<double> maxima = {-1, 0};
    for (const Batch &batch : batches)
      {
        sums[0] += batch.lanes();
        if (!batch.cut)
          continue;
        sums[1] += batch.is_whole(0) ? 0 : 1;
        maxima[1] = std::max(maxima[1], batch.cut->cell.defect);
        for (const Batch::DoFRange &dofs : batch.dof_ranges)
          maxima[0] =
            std::max(maxima[0], batch.is_whole(0) ? -1 : -dofs.volume / batch.box(0).measure());
      }
    discretization.comm.sum(sums);
    discretization.comm.max(maxima);
    statistics = {long(sums[0]), long(sums[1]), 0, -maxima[0], maxima[1]};
  }

  std::vector<std::pair<std::size_t, int>>
  CutDoFHandler::places() const
  {
    std::vector<std::pair<std::size_t, int>> all(keys.size(), {0, -1});
    for (const Batch &batch : batches)
      for (int lane = 0; lane < batch.lanes(); ++lane)
        all[batch.cells[lane]] = {batch.number, lane};
    return all;
  }

  void
  CutDoFHandler::gather(const std::size_t          batch,
                        const std::vector<double> &traces,
                        Matrix                    &local) const
  {
    assert(traces.size() == size());
    const int m = block_size;
    local.reinit(batches[batch].lanes(), batches[batch].n_traces());
    auto constraint = constraints[batch].begin();
    for (int lane = 0; lane < local.rows(); ++lane)
      for (int first = 0; first < local.columns(); first += m, ++constraint)
        {
          const double *const block = &traces[std::size_t(constraint->block) * m];
          if (constraint->transfer >= 0)
            add_product(local.block(lane, first, 1, m), {block, 1, m, 1},
                        transfers[constraint->transfer].t());
          else
            for (int i = 0; i < m; ++i)
              local(lane, first + i) = block[i];
        }
  }

  void
  CutDoFHandler::scatter(const std::size_t    batch,
                         const Matrix        &local,
                         std::vector<double> &traces) const
  {
    assert(traces.size() == size() && local.columns() >= batches[batch].n_traces());
    const int m          = block_size;
    auto      constraint = constraints[batch].begin();
    for (int lane = 0; lane < local.rows(); ++lane)
      for (int first = 0; first < batches[batch].n_traces(); first += m, ++constraint)
        {
          double *const block = &traces[std::size_t(constraint->block) * m];
          if (constraint->transfer >= 0)
            add_product({block, 1, m, 1}, local.block(lane, first, 1, m),
                        transfers[constraint->transfer]);
          else
            for (int i = 0; i < m; ++i)
              block[i] += local(lane, first + i);
        }
  }
} // namespace xhdg::internal
