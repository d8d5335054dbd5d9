#include <xhdg/cut_mesh.h>
#include <xhdg/internal/base/compatibility.h>
#include <xhdg/internal/base/work_stream.h>
#include <xhdg/internal/geometry/geometry.h>

namespace xhdg
{
  using namespace internal;

  namespace
  {
    constexpr unsigned int max_cut_degree = 8;

    /// The points that a curved direction gets beyond the degree, before its rule is checked.
    constexpr int extra_curved_points = 4;

    /// A vertex may miss the corner of its cell's box by this share of the cell.
    constexpr double vertex_tolerance = 1e-10;

    template <int dim>
    dealii::Point<dim>
    to_point(const Vec &x)
    {
      dealii::Point<dim> point;
      for (int d = 0; d < dim; ++d)
        point[d] = x[d];
      return point;
    }

    /// deal.II counts a face's coordinates on from its normal: on the faces normal to y they are
    /// (z, x).
    template <int dim>
    dealii::Point<dim - 1>
    on_face(const Vec &x, const int face)
    {
      dealii::Point<dim - 1> point;
      for (int k = 0; k < dim - 1; ++k)
        point[k] = x[(face / 2 + 1 + k) % dim];
      return point;
    }

    template <typename Iterator>
    Box
    box_of_cell(const Iterator &cell)
    {
      const Box box{to_vec(cell->vertex(0)), to_vec(cell->vertex(cell->n_vertices() - 1))};
      const int dim    = cell->vertex(0).dimension;
      bool      is_box = box.dimension() == dim && cell->n_vertices() == 1U << unsigned(dim);
      for (unsigned int v = 0; v < cell->n_vertices() && is_box; ++v)
        is_box =
          norm(box.unit_coordinates(to_vec(cell->vertex(v))) -
               Vec{double(v & 1U), double(v >> 1U & 1U), double(v >> 2U)}) < vertex_tolerance;
      if (!is_box)
        throw InputError("CutMesh needs cells that are boxes along the axes, with their vertices "
                         "in the standard order, and the cell at " +
                         point_text(box.center(), dim) +
                         " is none; use GridGenerator::subdivided_hyper_rectangle()");
      return box;
    }

    template <int dim>
    Layout
    layout_of(const dealii::Triangulation<dim> &triangulation,
              const std::vector<Field>         &boundaries,
              const std::vector<Field>         &materials,
              const double                      time)
    {
      if (triangulation.n_levels() == 0)
        throw InputError("CutMesh was given an empty triangulation; make its cells first");
      Box all = box_of_cell(triangulation.begin(0));
      for (const auto &cell : triangulation.cell_iterators_on_level(0))
        all = all.joined(box_of_cell(cell));

      const auto checked = [](const Field &field, const std::string &name) -> const FieldData & {
        const FieldData &data    = field.data();
        const unsigned   allowed = time_variable | ((1U << unsigned(dim)) - 1);
        if (data.is_exact || (data.expression.variables() & ~allowed) != 0 ||
            (data.callback && data.callback->dim != dim))
          throw InputError(name + " must be a function of the time and of " + std::to_string(dim) +
                           " coordinates");
        return data;
      };
      Layout layout(all);
      layout.shape_time = time;
      for (std::size_t i = 0; i < boundaries.size(); ++i)
        {
          const std::string name = "CutMesh's boundary " + std::to_string(i);
          layout.add_boundary(checked(boundaries[i], name), name);
        }
      for (std::size_t i = 0; i < materials.size(); ++i)
        {
          const std::string name = "CutMesh's material " + std::to_string(i + 1);
          layout.add_material(checked(materials[i], name), name);
        }
      return layout;
    }

    template <int dim, typename ToPoint>
    dealii::Quadrature<dim>
    reference_rule(const Rule &rule, const double measure, const ToPoint &to_reference)
    {
      std::vector<dealii::Point<dim>> points(rule.size());
      std::vector<double>             weights(rule.size());
      std::transform(rule.points.begin(), rule.points.end(), points.begin(), to_reference);
      std::transform(rule.weights.begin(), rule.weights.end(), weights.begin(),
                     [&](const double weight) { return weight / measure; });
      return {points, weights};
    }

    /// With the Jacobian J of the cell, the reference normal is along J^T n, and the weight is dS
    /// |J^T n| / det J.
    template <int dim>
    dealii::NonMatching::ImmersedSurfaceQuadrature<dim>
    reference_surface(const Rule &rule, const Box &box, const double direction)
    {
      dealii::NonMatching::ImmersedSurfaceQuadrature<dim> quadrature;
      for (int i = 0; i < rule.size(); ++i)
        {
          dealii::Tensor<1, dim> normal;
          for (int d = 0; d < dim; ++d)
            normal[d] = direction * box.size(d) * rule.normals[i][d];
          quadrature.push_back(to_point<dim>(rule.points[i]),
                               rule.weights[i] * normal.norm() / box.measure(),
                               normal / normal.norm());
        }
      return quadrature;
    }

    template <int dim>
    std::vector<typename CutMesh<dim>::Piece>
    reference_pieces(const CutCell &cell)
    {
      constexpr unsigned int                    none = CutMesh<dim>::none;
      std::vector<typename CutMesh<dim>::Piece> pieces;
      pieces.reserve(cell.pieces.size());
      for (const Piece &piece : cell.pieces)
        pieces.push_back({reference_rule<dim>(piece.rule, cell.box.measure(), to_point<dim>),
                          unsigned(piece.medium),
                          {},
                          {}});

      for (const ImmersedSurface &surface : cell.surfaces)
        {
          pieces[surface.piece].surfaces.push_back(
            {reference_surface<dim>(surface.rule, cell.box, 1),
             surface.other < 0 ? unsigned(surface.boundary - 2 * dim) : none,
             surface.other < 0 ? none : unsigned(surface.other)});
          if (surface.other >= 0)
            pieces[surface.other].surfaces.push_back(
              {reference_surface<dim>(surface.rule, cell.box, -1), none, unsigned(surface.piece)});
        }

      for (const CellFacePiece &face_piece : cell.face_pieces)
        if (const int boundary = face_piece.shape.sides.boundary; boundary >= 2 * dim)
          {
            const Rule rule{
              face_piece.cell_points(), face_piece.shape.rule.weights,
              std::vector<Vec>(face_piece.shape.rule.size(), face_normal(face_piece.face))};
            pieces[face_piece.piece].surfaces.push_back(
              {reference_surface<dim>(rule, cell.box, 1), unsigned(boundary - 2 * dim), none});
          }
        else
          pieces[face_piece.piece].faces.push_back(
            {reference_rule<dim - 1>(
               face_piece.shape.rule, cell.box.face(face_piece.face).measure(),
               [&](const Vec &x) { return on_face<dim>(x, face_piece.face); }),
             unsigned(face_piece.face), unsigned(face_piece.index),
             face_piece.outer_medium() < 0 ? none : unsigned(face_piece.outer_medium())});
      return pieces;
    }

    template <int dim>
    void
    append(const dealii::Quadrature<dim>   &more,
           std::vector<dealii::Point<dim>> &points,
           std::vector<double>             &weights)
    {
      points.insert(points.end(), more.get_points().begin(), more.get_points().end());
      weights.insert(weights.end(), more.get_weights().begin(), more.get_weights().end());
    }
  } // namespace

  template <int dim>
  CutMesh<dim>::CutMesh(const dealii::Triangulation<dim> &triangulation,
                        const std::vector<Field>         &boundaries,
                        const unsigned int                degree,
                        const std::vector<Field>         &materials,
                        const double                      time)
    : cuttings(triangulation.n_active_cells())
  {
    if (degree < 1 || degree > max_cut_degree)
      throw InputError("CutMesh's degree is " + std::to_string(degree) +
                       ", but must be from 1 to " + std::to_string(max_cut_degree));
    const Layout   layout = layout_of(triangulation, boundaries, materials, time);
    const Geometry geometry(layout, int(degree), int(degree) + extra_curved_points,
                            {2 * int(degree), 2 * int(degree) + 1});
    const auto     cut = [&](const Box &box) {
      const CutCell cell     = geometry.cut_cell(box);
      const bool    has_wall = std::any_of(
               cell.face_pieces.begin(), cell.face_pieces.end(),
               [](const CellFacePiece &face_piece) { return face_piece.shape.sides.boundary >= 2 * dim; });
      return std::make_shared<const Cutting>(
        Cutting{reference_pieces<dim>(cell), cell.is_plain() && !has_wall});
    };

    std::vector<Cell> cells;
    for (const Cell &cell : triangulation.active_cell_iterators())
      if (!cell->is_artificial())
        cells.push_back(cell);

    // Away from all level sets, cells differ only in their medium and in the sides of the box that
    // they touch.
    using Kind = std::pair<int, unsigned int>;
    std::map<Kind, std::shared_ptr<const Cutting>> shared;
    const auto                                     worker =
      [&](const Cell &cell,
          NoScratch & /*scratch*/) -> std::pair<Kind, std::shared_ptr<const Cutting>> {
      const Box                   box    = box_of_cell(cell);
      const std::optional<Region> region = geometry.sole_region(box);
      if (!region)
        return {{}, cut(box)};
      Kind kind = {region->medium, 0};
      for (int f = 0; f < 2 * dim && region->is_wet(); ++f)
        kind.second |= geometry.boundary_on(box.face(f)) >= 0 ? 1U << unsigned(f) : 0;
      return {kind, nullptr};
    };
    const auto copier = [&](const Cell &cell, auto &finding) {
      std::shared_ptr<const Cutting> &cutting =
        finding.second ? finding.second : shared[finding.first];
      if (!cutting)
        cutting = cut(box_of_cell(cell));
      cuttings[cell->active_cell_index()] = cutting;
    };
    work_stream<NoScratch>(Communicator(communicator_of(triangulation)), cells, worker, copier);
  }

  template <int dim>
  const typename CutMesh<dim>::Cutting &
  CutMesh<dim>::cutting_of(const Cell &cell) const
  {
    if (cell->get_triangulation().n_active_cells() != cuttings.size() ||
        !cuttings[cell->active_cell_index()])
      throw InputError("CutMesh knows no such cell: it is artificial, or the triangulation has "
                       "changed; make a new CutMesh after refining");
    return *cuttings[cell->active_cell_index()];
  }

  template <int dim>
  const std::vector<typename CutMesh<dim>::Piece> &
  CutMesh<dim>::pieces(const Cell &cell) const
  {
    return cutting_of(cell).pieces;
  }

  template <int dim>
  bool
  CutMesh<dim>::is_whole(const Cell &cell) const
  {
    return cutting_of(cell).is_whole;
  }

  template <int dim>
  dealii::Quadrature<dim>
  CutMesh<dim>::inside_quadrature(const Cell &cell) const
  {
    std::vector<dealii::Point<dim>> points;
    std::vector<double>             weights;
    for (const Piece &piece : pieces(cell))
      append(piece.quadrature, points, weights);
    return {points, weights};
  }

  template <int dim>
  dealii::NonMatching::ImmersedSurfaceQuadrature<dim>
  CutMesh<dim>::surface_quadrature(const Cell &cell) const
  {
    dealii::NonMatching::ImmersedSurfaceQuadrature<dim> all;
    for (const Piece &piece : pieces(cell))
      for (const Surface &surface : piece.surfaces)
        for (unsigned int i = 0; i < surface.quadrature.size() && surface.boundary != none; ++i)
          all.push_back(surface.quadrature.point(i), surface.quadrature.weight(i),
                        surface.quadrature.normal_vector(i));
    return all;
  }

  template <int dim>
  dealii::Quadrature<dim - 1>
  CutMesh<dim>::face_quadrature(const Cell &cell, const unsigned int face) const
  {
    std::vector<dealii::Point<dim - 1>> points;
    std::vector<double>                 weights;
    for (const Piece &piece : pieces(cell))
      for (const FacePiece &part : piece.faces)
        if (part.face == face)
          append(part.quadrature, points, weights);
    return {points, weights};
  }

  template class CutMesh<2>;
  template class CutMesh<3>;
} // namespace xhdg
