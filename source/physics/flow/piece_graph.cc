#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/flow/piece_graph.h>

#include <algorithm>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    /// A sink of this share of its conductances keeps a closed part regular.
    constexpr double least_sink = 1e-10;

    /// No centroid is nearer to a face than this share of the cell.
    constexpr double least_distance = 1e-14;

    double
    weighted_area(const Fluid &fluid, const Box &box, const Rule &rule)
    {
      double area = 0;
      for (int i = 0; i < rule.size(); ++i)
        area += rule.weights[i] * fluid.weight_at(box.at(rule.points[i]));
      return area;
    }

    /// The weighted area of a face piece, and the distance of its piece's centroid.
    std::pair<double, double>
    measure_face_piece(const Fluid &fluid, const Batch &batch, const int lane, const int face_piece)
    {
      const int    face = batch.face_of(face_piece);
      const Box    box  = batch.box(lane).face(face);
      const double h    = batch.size[face / 2];
      if (!batch.cut)
        return {box.measure() * fluid.weight_at(box.center()), h / 2};
      const CellFacePiece &own = batch.cut->cell.face_pieces[face_piece];
      const double         centroid =
        batch.is_whole(own.piece) ? 0.5 : batch.cut->cell.pieces[own.piece].centroid[face / 2];
      return {weighted_area(fluid, box, own.shape.rule),
              h * std::max(std::abs(centroid - face % 2), least_distance)};
    }

    class Builder
    {
    public:
      Builder(const Incompressible &physics,
              const CutDoFHandler  &dof_handler,
              const MeanCoupling   &means,
              PieceGraph           &graph)
        : fluid(*physics.fluid)
        , dof_handler(dof_handler)
        , means(means)
        , graph(graph)
        , boundary_face_piece(dof_handler.boundary_face_pieces.begin())
        , face_of_block(dof_handler.halo().n_local(), -1)
      {
        long n_surfaces = 0;
        for (const Batch &batch : dof_handler.batches)
          n_surfaces += long(batch.surfaces().size());
        next_number =
          dof_handler.halo().n_global() +
          physics.discretization.comm.offsets(n_surfaces)[physics.discretization.comm.rank()];
      }

      /// The integrals are those of FlowForms::write_means().
      void
      add_batch(const Batch &batch, const PieceIntegrals &integrals, const Matrix &traces)
      {
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              if (const double volume = integrals({"measure"}, lane + piece);
                  !fluid.is_solid(batch.dof_ranges[piece].medium))
                node(batch, lane, piece) = {
                  volume,
                  integrals({"viscosity"}, lane + piece) / volume,
                  integrals({"speed"}, lane + piece) / volume,
                  *std::min_element(batch.size.begin(), batch.size.begin() + fluid.dim),
                  fluid.zones.at(batch.dof_ranges[piece].medium).density,
                  fluid.zones.at(batch.dof_ranges[piece].medium).inertia,
                  integrals({"drag"}, lane + piece) / volume};
            for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
              add_face_piece(batch, lane, face_piece, traces);
          }
        for (const ImmersedSurface &surface : batch.surfaces())
          add_surface(batch, surface);
      }

    private:
      PieceGraph::Node &
      node(const Batch &batch, const int lane, const int piece)
      {
        return graph.nodes[means.number(batch.number, lane, piece)];
      }

      void
      add_face_piece(const Batch &batch, const int lane, const int face_piece, const Matrix &traces)
      {
        const bool is_on_boundary = boundary_face_piece != dof_handler.boundary_face_pieces.end() &&
                                    boundary_face_piece->batch == int(batch.number) &&
                                    boundary_face_piece->lane == lane &&
                                    boundary_face_piece->face_piece == face_piece;
        const int         boundary = is_on_boundary ? (boundary_face_piece++)->boundary : -1;
        PieceGraph::Node &own      = node(batch, lane, batch.piece_of(face_piece));
        if (own.volume == 0)
          return;

        const int face              = batch.face_of(face_piece);
        const int field             = dof_handler.n_scalars + face / 2;
        const auto [area, distance] = measure_face_piece(fluid, batch, lane, face_piece);
        const double rate =
          area * face_normal(face)[face / 2] *
          traces(lane, (face_piece * dof_handler.n_fields + field) * dof_handler.block_size);
        const int block = dof_handler.constraint(batch.number, lane, face_piece, field).block;
        if (dof_handler.is_fixed(block))
          {
            own.wall_area +=
              boundary >= 0 && fluid.walls[boundary].condition == FlowCondition::slip ? 0 : area;
            own.inflow += std::max(-rate, 0.);
            return;
          }
        if (boundary < 0 && face_of_block[block] < 0)
          {
            face_of_block[block] = int(graph.faces.size());
            graph.faces.push_back(int(dof_handler.halo().global(block)));
            graph.blocks.push_back(block);
          }
        own.openings.push_back({face_of_block[block], area / distance, rate});
      }

      void
      add_surface(const Batch &batch, const ImmersedSurface &surface)
      {
        const double area  = weighted_area(fluid, batch.box(0), surface.rule);
        const bool   joins = surface.other >= 0 && node(batch, 0, surface.piece).volume > 0 &&
                           node(batch, 0, surface.other).volume > 0;
        if (joins)
          {
            graph.faces.push_back(int(next_number++));
            graph.blocks.push_back(-1);
          }
        for (const int piece : {surface.piece, surface.other})
          if (piece < 0 || node(batch, 0, piece).volume == 0)
            continue;
          else if (PieceGraph::Node &own = node(batch, 0, piece);
                   joins || (surface.other < 0 &&
                             fluid.walls[surface.boundary].condition == FlowCondition::pressure))
            own.openings.push_back({joins ? int(graph.faces.size()) - 1 : -1,
                                    2 * area / std::min(own.volume / area, own.width), 0});
          else
            own.wall_area += area;
      }

      const Fluid                                   &fluid;
      const CutDoFHandler                           &dof_handler;
      const MeanCoupling                            &means;
      PieceGraph                                    &graph;
      std::vector<BoundaryFacePiece>::const_iterator boundary_face_piece;
      std::vector<int>                               face_of_block;
      long                                           next_number = 0;
    };

  } // namespace

  PieceGraph::PieceGraph(const Incompressible &physics,
                         const Solution       &solution,
                         const MeanCoupling   &means)
    : nodes(means.size())
    , halo(solution.dof_handler->halo())
  {
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    Builder              builder(physics, dof_handler, means, *this);
    cell_loop(
      physics.discretization.comm, dof_handler.batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        const BatchVector y = solved_coefficients(physics.discretization, batch, solution);
        return std::pair(piece_integrals(physics, physics.flow_means, y), Matrix(y.traces));
      },
      [&](const Batch &batch, const std::pair<PieceIntegrals, Matrix> &result) {
        builder.add_batch(batch, result.first, result.second);
      });
  }

  void
  PieceGraph::sum_over_ranks(std::vector<double> &on_faces) const
  {
    std::vector<double> values(halo.n_local());
    for (std::size_t face = 0; face < blocks.size(); ++face)
      if (blocks[face] >= 0)
        values[blocks[face]] = on_faces[face];
    halo.compress(values, 1);
    halo.update_ghosts(values, 1);
    for (std::size_t face = 0; face < blocks.size(); ++face)
      if (blocks[face] >= 0)
        on_faces[face] = values[blocks[face]];
  }

  PieceLaplacian::PieceLaplacian(const Communicator &comm,
                                 const PieceGraph   &graph,
                                 std::vector<double> k,
                                 std::vector<double> s)
    : totals(s.size())
    , conductivities(std::move(k))
    , graph(graph)
  {
    std::vector<Multigrid::Row> rows(graph.faces.size());
    for (std::size_t n = 0; n < s.size(); ++n)
      {
        const std::vector<PieceGraph::Opening> &openings = graph.nodes[n].openings;
        for (const PieceGraph::Opening &opening : openings)
          totals[n] += conductivities[n] * opening.conductance;
        if (!openings.empty())
          s[n] += least_sink * conductivities[n] *
                  std::min(graph.nodes[n].volume / std::pow(graph.nodes[n].width, 2),
                           totals[n] / conductivities[n]);
        totals[n] += s[n];

        // The diagonal is summed from positive terms, since one conductance may be nearly all of
        // the total.
        for (const PieceGraph::Opening &a : openings)
          {
            if (a.face < 0)
              continue;
            const double share = conductivities[n] * a.conductance / totals[n];
            add_entry(rows[a.face], a.face, share * s[n]);
            for (const PieceGraph::Opening &b : openings)
              if (const double between = share * conductivities[n] * b.conductance;
                  b.face != a.face)
                {
                  add_entry(rows[a.face], a.face, between);
                  if (b.face >= 0)
                    add_entry(rows[a.face], b.face, -between);
                }
          }
      }
    if (comm.any(!rows.empty()))
      multigrid = std::make_unique<Multigrid>(comm, graph.faces, rows, 1);
  }

  std::vector<double>
  PieceLaplacian::solve(const double *const sources) const
  {
    std::vector<double> on_faces(graph.faces.size());
    for (std::size_t n = 0; n < totals.size(); ++n)
      for (const PieceGraph::Opening &opening : graph.nodes[n].openings)
        if (opening.face >= 0)
          on_faces[opening.face] +=
            conductivities[n] * opening.conductance / totals[n] * sources[n];
    if (multigrid)
      multigrid->apply(on_faces);

    std::vector<double> z(totals.size());
    for (std::size_t n = 0; n < totals.size(); ++n)
      {
        double sum = sources[n];
        for (const PieceGraph::Opening &opening : graph.nodes[n].openings)
          sum += opening.face >= 0 ?
                   conductivities[n] * opening.conductance * on_faces[opening.face] :
                   0;
        z[n] = totals[n] > 0 ? sum / totals[n] : 0;
      }
    return z;
  }
} // namespace xhdg::internal
