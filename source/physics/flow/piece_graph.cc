#include <xhdg/physics/flow/piece_graph.h>
#include <xhdg/physics/general/sites.h>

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

    /// The weighted area of a port, and the distance of its piece's centroid.
    std::pair<double, double>
    measure_port(const Fluid &fluid, const Batch &batch, const int lane, const int port)
    {
      const int    face = batch.face_of(port);
      const Box    box  = batch.box(lane).face(face);
      const double h    = batch.size[face / 2];
      if (!batch.cut)
        return {box.measure() * fluid.weight_at(box.center()), h / 2};
      const Port  &own = batch.cut->cell.ports[port];
      const double centroid =
        batch.is_whole(own.piece) ? 0.5 : batch.cut->cell.pieces[own.piece].centroid[face / 2];
      return {weighted_area(fluid, box, own.shape.rule),
              h * std::max(std::abs(centroid - face % 2), least_distance)};
    }

    class Builder
    {
    public:
      Builder(const Incompressible &physics,
              const Skeleton       &skeleton,
              const MeanCoupling   &means,
              PieceGraph           &graph)
        : fluid(*physics.fluid)
        , skeleton(skeleton)
        , means(means)
        , graph(graph)
        , boundary_port(skeleton.boundary_ports.begin())
        , face_of_block(skeleton.halo().n_local(), -1)
      {
        long n_skins = 0;
        for (const Batch &batch : skeleton.batches)
          n_skins += long(batch.skins().size());
        next_number = skeleton.halo().n_global() +
                      physics.context.comm.offsets(n_skins)[physics.context.comm.rank()];
      }

      /// The integrals are those of FlowVolumeFigure.
      void
      add_batch(const Batch &batch, const Matrix &integrals, const Matrix &traces)
      {
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              if (const double *const own = &integrals(0, lane + piece);
                  !fluid.is_solid(batch.slots[piece].medium))
                node(batch, lane, piece) = {
                  own[FlowVolumeFigure::weight],
                  own[FlowVolumeFigure::viscosity] / own[FlowVolumeFigure::weight],
                  own[FlowVolumeFigure::speed] / own[FlowVolumeFigure::weight],
                  *std::min_element(batch.size.begin(), batch.size.begin() + fluid.dim)};
            for (int port = 0; port < batch.n_ports(); ++port)
              add_port(batch, lane, port, traces);
          }
        for (const Skin &skin : batch.skins())
          add_skin(batch, skin);
      }

    private:
      PieceGraph::Node &
      node(const Batch &batch, const int lane, const int piece)
      {
        return graph.nodes[means.number(batch.number, lane, piece)];
      }

      void
      add_port(const Batch &batch, const int lane, const int port, const Matrix &traces)
      {
        const bool is_on_boundary = boundary_port != skeleton.boundary_ports.end() &&
                                    boundary_port->batch == int(batch.number) &&
                                    boundary_port->lane == lane && boundary_port->port == port;
        const int         boundary = is_on_boundary ? (boundary_port++)->boundary : -1;
        PieceGraph::Node &own      = node(batch, lane, batch.piece_of(port));
        if (own.volume == 0)
          return;

        const int face              = batch.face_of(port);
        const int field             = skeleton.n_scalars + face / 2;
        const auto [area, distance] = measure_port(fluid, batch, lane, port);
        const double rate           = area * face_normal(face)[face / 2] *
                            traces(lane, (port * skeleton.n_fields + field) * skeleton.block_size);
        const int block = skeleton.link(batch.number, lane, port, field).block;
        if (skeleton.is_fixed(block))
          {
            own.wall_area +=
              boundary >= 0 && fluid.walls[boundary].condition == FlowCondition::slip ? 0 : area;
            own.inflow += std::max(-rate, 0.);
            return;
          }
        if (boundary < 0 && face_of_block[block] < 0)
          {
            face_of_block[block] = int(graph.faces.size());
            graph.faces.push_back(int(skeleton.halo().global(block)));
            graph.blocks.push_back(block);
          }
        own.openings.push_back({face_of_block[block], area / distance, rate});
      }

      void
      add_skin(const Batch &batch, const Skin &skin)
      {
        const double area  = weighted_area(fluid, batch.box(0), skin.rule);
        const bool   joins = skin.other >= 0 && node(batch, 0, skin.piece).volume > 0 &&
                           node(batch, 0, skin.other).volume > 0;
        if (joins)
          {
            graph.faces.push_back(int(next_number++));
            graph.blocks.push_back(-1);
          }
        for (const int piece : {skin.piece, skin.other})
          if (piece < 0 || node(batch, 0, piece).volume == 0)
            continue;
          else if (PieceGraph::Node &own = node(batch, 0, piece);
                   joins || (skin.other < 0 &&
                             fluid.walls[skin.boundary].condition == FlowCondition::pressure))
            own.openings.push_back({joins ? int(graph.faces.size()) - 1 : -1,
                                    2 * area / std::min(own.volume / area, own.width), 0});
          else
            own.wall_area += area;
      }

      const Fluid                              &fluid;
      const Skeleton                           &skeleton;
      const MeanCoupling                       &means;
      PieceGraph                               &graph;
      std::vector<BoundaryPort>::const_iterator boundary_port;
      std::vector<int>                          face_of_block;
      long                                      next_number = 0;
    };

  } // namespace

  PieceGraph::PieceGraph(const Incompressible &physics,
                         const Skeleton       &skeleton,
                         const MeanCoupling   &means)
    : nodes(means.size())
    , halo(skeleton.halo())
  {
    Builder builder(physics, skeleton, means, *this);
    cell_loop(
      physics.context.comm, skeleton.batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        const BatchVector y = coefficients_of(physics, batch, *physics.point.solution);
        return std::pair(
          piece_integrals(physics, Purpose::flow_figures, batch, y, batch.element->volume),
          Matrix(y.traces));
      },
      [&](const Batch &batch, const std::pair<Matrix, Matrix> &result) {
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
