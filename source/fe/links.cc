#include <xhdg/fe/skeleton.h>

// The members of Skeleton that tie the ports of cells to the blocks of the trace.
namespace xhdg::internal
{
  namespace
  {
    /// The projection on a port's trace space of some functions, given by their values at its
    /// points.
    Matrix
    project_all(const PortRule &rule, Matrix values)
    {
      scale_rows(values, rule.rule.weights.data());
      Matrix result(rule.trace_values.columns(), values.columns());
      add_product(result, rule.trace_values.t(), values, 1 / rule.rule.measure());
      return result;
    }

    /// Corner `corner` of a face, as a vertex of the cell.
    int
    face_vertex(const int face, const unsigned corner)
    {
      const unsigned axis  = face / 2;
      const unsigned below = corner & ((1U << axis) - 1);
      return int(below | unsigned(face % 2) << axis | (corner - below) << 1U);
    }

    Matrix
    vertex_functions(const Batch &batch, const int lane, const int port)
    {
      const int      dim  = batch.element->dim;
      const int      face = batch.face_of(port);
      const PortRule rule(batch, lane, port);
      Matrix         values(rule.rule.size(), 1 << (dim - 1));
      for (int v = 0; v < values.columns(); ++v)
        for (int i = 0; i < values.rows(); ++i)
          {
            values(i, v) = 1;
            for (int d = 0; d < dim; ++d)
              values(i, v) *= (face_vertex(face, v) >> d & 1) == 1 ? rule.rule.points[i][d] :
                                                                     1 - rule.rule.points[i][d];
          }
      return project_all(rule, values);
    }

    int
    boundary_of(const Context &context, const Batch &batch, const CellKey &key, const int port)
    {
      if (batch.cut)
        return batch.cut->cell.ports[port].shape.sides.boundary;
      const std::int64_t place = key.index[port / 2] + port % 2;
      const bool         is_on_box =
        place == 0 || place == std::int64_t(context.settings.mesh.cells[port / 2]) << key.level;
      return is_on_box ? batch.geometry->boundary_on(box_of(key, context).face(port)) : -1;
    }
  } // namespace

  std::pair<int, int>
  Skeleton::hang(const Context &context, const Batch &batch, const int lane, const int port)
  {
    const CellKey                &key    = keys[batch.cells[lane]];
    const int                     face   = batch.face_of(port);
    const Box                     parent = box_of(key.parent(), context);
    const FaceElement             coarse(context.element, *geometry, parent.face(face));
    const std::vector<FacePiece> &pieces = coarse.pieces;

    // The fine face's position on the coarse one, in the coordinates of a face.
    Vec shift{};
    for (int d = 0, k = 0; d < context.layout.dim; ++d)
      if (d != face / 2)
        shift[k++] = double(key.index[d] % 2);
    const bool is_whole = !batch.cut && pieces.size() == 1 && pieces[0].is_whole;
    if (const auto known = whole_transfers.find(shift); is_whole && known != whole_transfers.end())
      return {0, known->second};

    const PortRule   rule(batch, lane, port);
    std::vector<Vec> points = rule.rule.points;
    for (Vec &x : points)
      for (int d = 0; d < context.layout.dim; ++d)
        x[d] = d == face / 2 ? 0 : (x[d] + double(key.index[d] % 2)) / 2;
    const std::array<int, 2> media = batch.cut ?
                                       batch.cut->cell.ports[port].shape.sides.media :
                                       std::array{batch.slots[0].medium, batch.slots[0].medium};
    const int piece = nearest_piece(pieces, points[points.size() / 2], [&](const FacePiece &other) {
                        return other.sides.media == media;
                      }).first;
    if (piece < 0)
      return {-1, -1};

    transfers.push_back(project_all(rule, coarse.bases[piece].values(points)));
    if (is_whole)
      whole_transfers[shift] = int(transfers.size()) - 1;
    return {piece, int(transfers.size()) - 1};
  }

  void
  Skeleton::make_links(const Context &context, const MeshNumbering &mesh)
  {
    const int              n_faces = 2 * context.layout.dim;
    std::vector<Halo::Key> names;
    // A port that no other cell shares gets a number of its own, above those of any face's pieces.
    long       unshared = (long(context.comm.rank()) + 1) << 32U;
    const auto tie      = [&](const int b, const int lane, const int port) {
      const Batch &batch    = batches[b];
      const auto   wall     = walls.find({batch.cells[lane], port});
      const int    boundary = wall != walls.end() ?
                                     wall->second :
                                     boundary_of(context, batch, keys[batch.cells[lane]], port);
      if (boundary >= 0)
        boundary_ports.push_back({b, lane, port, boundary});

      const TraceCarrier &carrier =
        mesh.carriers[std::size_t(batch.cells[lane]) * n_faces + batch.face_of(port)];
      Link link;
      int  piece = batch.cut ? batch.cut->cell.ports[port].index : 0;
      if (carrier.is_coarser)
        std::tie(piece, link.transfer) =
          boundary >= 0 ? std::pair(-1, -1) : hang(context, batch, lane, port);
      for (int field = 0; field < n_fields; ++field)
        if (context.fields[field].is_fixed_at(batch, port, boundary))
          links[b].push_back({n_fixed++});
        else
          {
            names.emplace_back(carrier.index, piece < 0 ? unshared++ : piece * n_fields + field);
            links[b].push_back(link);
          }
    };
    links.resize(batches.size());
    context.comm.together([&] {
      for (int b = 0; b < int(batches.size()); ++b)
        for (int lane = 0; lane < batches[b].lanes(); ++lane)
          for (int port = 0; port < batches[b].n_ports(); ++port)
            tie(b, lane, port);
    });

    std::vector<int> numbers;
    const int n_local = numbering.emplace(context.comm, names, mesh.offsets, numbers).n_local();
    auto      number  = numbers.begin();
    for (std::vector<Link> &list : links)
      for (Link &link : list)
        link.block = link.block < 0 ? *number++ : n_local + link.block;
  }

  Skeleton::Skeleton(const Context &context, const Skeleton &whole, const std::vector<int> &fields)
    : block_size(whole.block_size)
    , n_fields(context.n_fields)
    , n_scalars(context.element.n_scalars)
    , geometry(whole.geometry)
    , motion(whole.motion)
    , keys(whole.keys)
    , links(whole.links.size())
    , transfers(whole.transfers)
    , boundary_ports(whole.boundary_ports)
    , statistics(whole.statistics)
  {
    assert(int(fields.size()) == n_fields);
    std::vector<Halo::Key> names;
    for (const Batch &batch : whole.batches)
      {
        batches.emplace_back(context.element, batch);
        for (int lane = 0; lane < batch.lanes(); ++lane)
          for (int port = 0; port < batch.n_ports(); ++port)
            for (const int field : fields)
              if (const Link &link =
                    links[batch.number].emplace_back(whole.link(batch.number, lane, port, field));
                  !whole.is_fixed(link.block))
                names.emplace_back(whole.halo().global(link.block), 0);
      }
    std::vector<int> numbers;
    const int        n_local =
      numbering.emplace(context.comm, names, whole.halo().offsets, numbers).n_local();
    statistics.trace_unknowns = halo().n_global() * block_size;

    const std::size_t n = interpolation.n_vertices = whole.interpolation.n_vertices;
    interpolation.n_fields                         = n_fields;
    interpolation.vertices.assign(halo().n_owned() * n, -1);
    interpolation.coefficients.resize(interpolation.vertices.size() * block_size);
    auto number = numbers.begin();
    for (std::vector<Link> &list : links)
      for (std::size_t i = 0; i < list.size(); ++i)
        {
          const int old   = list[i].block;
          const int block = list[i].block = whole.is_fixed(old) ? n_local + n_fixed++ : *number++;
          if (block >= halo().n_owned() || whole.interpolation.vertices[old * n] < 0)
            continue;
          for (std::size_t v = 0; v < n; ++v)
            interpolation.vertices[block * n + v] =
              whole.interpolation.vertices[old * n + v] / whole.n_fields * n_fields +
              int(i % n_fields);
          std::copy_n(&whole.interpolation.coefficients[old * n * block_size], n * block_size,
                      &interpolation.coefficients[block * n * block_size]);
        }
  }

  void
  Skeleton::make_interpolation(const Context &context, const MeshNumbering &mesh)
  {
    const int n = interpolation.n_vertices = 1 << (context.layout.dim - 1);
    interpolation.n_fields                 = n_fields;
    interpolation.vertices.assign(std::size_t(halo().n_owned()) * n, -1);
    interpolation.coefficients.assign(interpolation.vertices.size() * block_size, 0.);
    Matrix on_whole_face;
    Matrix on_cut_face;
    for (std::size_t b = 0; b < batches.size(); ++b)
      for (int lane = 0; lane < batches[b].lanes(); ++lane)
        for (int block = 0; block < batches[b].n_blocks(); ++block)
          {
            const Batch &batch       = batches[b];
            const auto [port, field] = std::div(block, n_fields);
            const Link       &tie    = link(b, lane, port, field);
            const std::size_t first  = std::size_t(tie.block) * n;
            if (tie.block >= halo().n_owned() || tie.transfer >= 0 ||
                interpolation.vertices[first] >= 0)
              continue;
            Matrix &functions = batch.cut ? on_cut_face : on_whole_face;
            if (batch.cut || functions.empty())
              functions = vertex_functions(batch, lane, port);
            std::copy(functions.values().begin(), functions.values().end(),
                      &interpolation.coefficients[first * block_size]);
            for (int v = 0; v < n; ++v)
              interpolation.vertices[first + v] =
                mesh.vertices[std::size_t(batch.cells[lane]) * 2 * n +
                              face_vertex(batch.face_of(port), v)] *
                  n_fields +
                field;
          }
  }
} // namespace xhdg::internal
