#include <xhdg/internal/fe/dofs/dof_handler.h>

// The members of CutDoFHandler that tie the face pieces of cells to the blocks of the trace.
namespace xhdg::internal
{
  namespace
  {
    /// The projection on a face piece's trace space of some functions, given by their values at its
    /// points.
    Matrix
    project_all(const FacePieceRule &rule, Matrix values)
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
    vertex_functions(const Batch &batch, const int lane, const int face_piece)
    {
      const int           dim  = batch.element->dim;
      const int           face = batch.face_of(face_piece);
      const FacePieceRule rule(batch, lane, face_piece);
      Matrix              values(rule.rule.size(), 1 << (dim - 1));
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
    boundary_of(const SpatialDiscretization &discretization,
                const Batch                 &batch,
                const CellKey               &key,
                const int                    face_piece)
    {
      if (batch.cut)
        return batch.cut->cell.face_pieces[face_piece].shape.sides.boundary;
      const std::int64_t place = key.index[face_piece / 2] + face_piece % 2;
      const bool         is_on_box =
        place == 0 || place == std::int64_t(discretization.settings.mesh.cells[face_piece / 2])
                                 << key.level;
      return is_on_box ? batch.geometry->boundary_on(box_of(key, discretization).face(face_piece)) :
                         -1;
    }
  } // namespace

  std::pair<int, int>
  CutDoFHandler::hang(const SpatialDiscretization &discretization,
                      const Batch                 &batch,
                      const int                    lane,
                      const int                    face_piece)
  {
    const CellKey                &key    = keys[batch.cells[lane]];
    const int                     face   = batch.face_of(face_piece);
    const Box                     parent = box_of(key.parent(), discretization);
    const FaceElement             coarse(cut_for, *geometry, parent.face(face));
    const std::vector<FacePiece> &pieces = coarse.pieces;

    // The fine face's position on the coarse one, in the coordinates of a face.
    Vec shift{};
    for (int d = 0, k = 0; d < discretization.layout.dim; ++d)
      if (d != face / 2)
        shift[k++] = double(key.index[d] % 2);
    const bool is_whole = !batch.cut && pieces.size() == 1 && pieces[0].is_whole;
    if (const auto known = whole_transfers.find(shift); is_whole && known != whole_transfers.end())
      return {0, known->second};

    const FacePieceRule rule(batch, lane, face_piece);
    std::vector<Vec>    points = rule.rule.points;
    for (Vec &x : points)
      for (int d = 0; d < discretization.layout.dim; ++d)
        x[d] = d == face / 2 ? 0 : (x[d] + double(key.index[d] % 2)) / 2;
    const std::array<int, 2> media =
      batch.cut ? batch.cut->cell.face_pieces[face_piece].shape.sides.media :
                  std::array{batch.dof_ranges[0].medium, batch.dof_ranges[0].medium};
    const int piece = nearest_piece(pieces, points[points.size() / 2], [&](const FacePiece &other) {
                        return other.sides.media == media;
                      }).first;
    if (piece < 0)
      return {-1, -1};

    const Basis &basis = coarse.bases[piece];
    transfers.push_back(
      project_all(rule, block_size == basis.size() ?
                          basis.values(points) :
                          Basis(discretization.element.spaces.face, basis).values(points)));
    if (is_whole)
      whole_transfers[shift] = int(transfers.size()) - 1;
    return {piece, int(transfers.size()) - 1};
  }

  void
  CutDoFHandler::make_constraints(const SpatialDiscretization &discretization,
                                  const MeshNumbering         &mesh)
  {
    const int              n_faces = 2 * discretization.layout.dim;
    std::vector<Halo::Key> names;
    // A face piece that no other cell shares gets a number of its own, above those of any face's
    // pieces.
    long       unshared = (long(discretization.comm.rank()) + 1) << 32U;
    const auto tie      = [&](const int b, const int lane, const int face_piece) {
      const Batch &batch    = batches[b];
      const auto   wall     = walls.find({batch.cells[lane], face_piece});
      const int    boundary = wall != walls.end() ? wall->second :
                                                         boundary_of(discretization, batch,
                                                                     keys[batch.cells[lane]], face_piece);
      if (boundary >= 0)
        boundary_face_pieces.push_back({b, lane, face_piece, boundary});

      const TraceFace &trace_face =
        mesh.trace_faces[std::size_t(batch.cells[lane]) * n_faces + batch.face_of(face_piece)];
      TraceConstraint constraint;
      int             piece = batch.cut ? batch.cut->cell.face_pieces[face_piece].index : 0;
      if (trace_face.is_coarser)
        std::tie(piece, constraint.transfer) =
          boundary >= 0 ? std::pair(-1, -1) : hang(discretization, batch, lane, face_piece);
      for (int field = 0; field < n_fields; ++field)
        if (discretization.fields[field].is_fixed_at(batch, face_piece, boundary))
          constraints[b].push_back({n_fixed++});
        else
          {
            names.emplace_back(trace_face.index, piece < 0 ? unshared++ : piece * n_fields + field);
            constraints[b].push_back(constraint);
          }
    };
    constraints.resize(batches.size());
    discretization.comm.together([&] {
      for (int b = 0; b < int(batches.size()); ++b)
        for (int lane = 0; lane < batches[b].lanes(); ++lane)
          for (int face_piece = 0; face_piece < batches[b].n_face_pieces(); ++face_piece)
            tie(b, lane, face_piece);
    });

    std::vector<int> numbers;
    const int        n_local =
      numbering.emplace(discretization.comm, names, mesh.offsets, numbers).n_local();
    auto number = numbers.begin();
    for (std::vector<TraceConstraint> &list : constraints)
      for (TraceConstraint &constraint : list)
        constraint.block = constraint.block < 0 ? *number++ : n_local + constraint.block;
  }

  CutDoFHandler::CutDoFHandler(const SpatialDiscretization &discretization,
                               const CutDoFHandler         &whole,
                               const std::vector<int>      &fields)
    : block_size(discretization.element.n_trace())
    , n_fields(discretization.n_fields)
    , n_scalars(discretization.element.n_scalars)
    , geometry(whole.geometry)
    , motion(whole.motion)
    , keys(whole.keys)
    , constraints(whole.constraints.size())

    , boundary_face_pieces(whole.boundary_face_pieces)
    , statistics(whole.statistics)
    , cut_for(whole.cut_for)
  {
    assert(int(fields.size()) == n_fields);
    const bool is_lower = block_size < whole.block_size;
    if (!is_lower)
      transfers = whole.transfers;
    std::vector<Halo::Key> names;
    for (const Batch &other : whole.batches)
      {
        const Batch &batch = batches.emplace_back(discretization.element, other);
        for (int lane = 0; lane < batch.lanes(); ++lane)
          for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
            for (const int field : fields)
              {
                TraceConstraint &constraint = constraints[batch.number].emplace_back(
                  whole.constraint(batch.number, lane, face_piece, field));
                if (is_lower && constraint.transfer >= 0)
                  constraint.transfer = hang(discretization, batch, lane, face_piece).second;
                if (!whole.is_fixed(constraint.block))
                  names.emplace_back(whole.halo().global(constraint.block), 0);
              }
      }
    make_short_rules(discretization);
    std::vector<int> numbers;
    const int        n_local =
      numbering.emplace(discretization.comm, names, whole.halo().offsets, numbers).n_local();
    statistics.trace_unknowns = halo().n_global() * block_size;

    const std::size_t n = interpolation.n_vertices = whole.interpolation.n_vertices;
    interpolation.n_fields                         = n_fields;
    interpolation.vertices.assign(halo().n_owned() * n, -1);
    interpolation.coefficients.resize(interpolation.vertices.size() * block_size);
    auto number = numbers.begin();
    for (const Batch &batch : batches)
      for (std::size_t i = 0; i < constraints[batch.number].size(); ++i)
        {
          std::vector<TraceConstraint> &list = constraints[batch.number];
          const int                     old  = list[i].block;
          const int block = list[i].block = whole.is_fixed(old) ? n_local + n_fixed++ : *number++;
          if (block >= halo().n_owned() || whole.interpolation.vertices[old * n] < 0)
            continue;
          for (std::size_t v = 0; v < n; ++v)
            interpolation.vertices[block * n + v] =
              whole.interpolation.vertices[old * n + v] / whole.n_fields * n_fields +
              int(i % n_fields);
          // The coefficients are those of the coarse side of a hanging face.
          if (list[i].transfer >= 0)
            continue;
          const int    face_piece = int(i % batch.n_blocks()) / n_fields;
          const Matrix given(
            ConstView{&whole.interpolation.coefficients[old * n * whole.block_size],
                      whole.block_size, int(n), whole.block_size}
              .t());
          Matrix own(int(n), block_size);
          batch.trace_basis(face_piece)
            .project(whole.batches[batch.number].trace_basis(face_piece), given, own);
          std::copy_n(Matrix(own.t()).values().begin(), n * block_size,
                      &interpolation.coefficients[block * n * block_size]);
        }
  }

  void
  CutDoFHandler::make_interpolation(const SpatialDiscretization &discretization,
                                    const MeshNumbering         &mesh)
  {
    const int n = interpolation.n_vertices = 1 << (discretization.layout.dim - 1);
    interpolation.n_fields                 = n_fields;
    interpolation.vertices.assign(std::size_t(halo().n_owned()) * n, -1);
    interpolation.coefficients.assign(interpolation.vertices.size() * block_size, 0.);
    Matrix on_whole_face;
    Matrix on_cut_face;
    for (std::size_t b = 0; b < batches.size(); ++b)
      for (int lane = 0; lane < batches[b].lanes(); ++lane)
        for (int block = 0; block < batches[b].n_blocks(); ++block)
          {
            const Batch &batch             = batches[b];
            const auto [face_piece, field] = std::div(block, n_fields);
            const TraceConstraint &tie     = constraint(b, lane, face_piece, field);
            const std::size_t      first   = std::size_t(tie.block) * n;
            if (tie.block >= halo().n_owned() || tie.transfer >= 0 ||
                interpolation.vertices[first] >= 0)
              continue;
            Matrix &functions = batch.cut ? on_cut_face : on_whole_face;
            if (batch.cut || functions.empty())
              functions = vertex_functions(batch, lane, face_piece);
            std::copy(functions.values().begin(), functions.values().end(),
                      &interpolation.coefficients[first * block_size]);
            for (int v = 0; v < n; ++v)
              interpolation.vertices[first + v] =
                mesh.vertices[std::size_t(batch.cells[lane]) * 2 * n +
                              face_vertex(batch.face_of(face_piece), v)] *
                  n_fields +
                field;
          }
  }
} // namespace xhdg::internal
