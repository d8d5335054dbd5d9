#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/input/fields/vtk_field.h>
#include <xhdg/internal/input/input.h>

#ifdef XHDG_WITH_VTK
#  include <xhdg/internal/base/box_tree.h>
#  include <xhdg/internal/input/fields/vtk_checks.h>
#  include <xhdg/internal/input/fields/vtk_reader.h>
#  include <xhdg/internal/input/input.h>

#  include <vtkCellArray.h>
#  include <vtkCellData.h>
#  include <vtkCellTypes.h>
#  include <vtkDataSet.h>
#  include <vtkGenericCell.h>
#  include <vtkIdList.h>
#  include <vtkNew.h>
#  include <vtkPointData.h>
#  include <vtkPoints.h>
#  include <vtkSmartPointer.h>
#  include <vtkUnsignedCharArray.h>
#  include <vtkUnstructuredGrid.h>
#endif

#include <utility>

namespace xhdg::internal
{
#ifdef XHDG_WITH_VTK
  namespace
  {
    /// The arrays by which VTK's filters mark the points that have no value, and the hidden cells.
    const std::string valid_mask = "vtkValidPointMask";
    const std::string ghost_mask = "vtkGhostType";
    /// A slice is flat if its z varies by less than this share of its size, or of z itself. That is
    /// the noise of single precision.
    constexpr double flatness = 1e-6;
    /// A point is in a tetrahedron if none of its barycentric coordinates is below this.
    constexpr double least_share = -1e-6;

    /// The data set of one file, with the array that is used.
    struct Part
    {
      vtkSmartPointer<vtkDataSet> data;
      std::vector<vtkIdType>      cells       = {};
      vtkDataArray               *values      = nullptr;
      bool                        is_of_cells = false;
    };

    /// The number of points that a type of cell has, or 0 if that varies.
    vtkIdType
    fixed_size_of(const int type)
    {
      thread_local std::array<vtkIdType, VTK_NUMBER_OF_CELL_TYPES> sizes{};
      if (type < VTK_TRIANGLE || type > VTK_BIQUADRATIC_TRIANGLE || type == VTK_TRIANGLE_STRIP ||
          type == VTK_POLYGON)
        return 0;
      if (sizes[type] == 0)
        sizes[type] = vtkSmartPointer<vtkCell>::Take(vtkGenericCell::InstantiateCell(type))
                        ->GetNumberOfPoints();
      return sizes[type];
    }

    /// Whether the faces of a polyhedron are there, and have no points but its own.
    bool
    has_sound_faces(vtkDataSet &data, const vtkIdType cell, vtkIdList &points)
    {
      auto *const grid = vtkUnstructuredGrid::SafeDownCast(&data);
      if (grid == nullptr)
        return false;
      // The list has the number of faces, and then for each its size and its points.
      const vtkNew<vtkIdList> list;
      grid->GetFaceStream(cell, list);
      vtkIdType at = 1;
      for (; at < list->GetNumberOfIds(); at += list->GetId(at) + 1)
        if (const vtkIdType size = list->GetId(at);
            size < 3 || size >= list->GetNumberOfIds() - at ||
            std::any_of(list->begin() + at + 1, list->begin() + at + 1 + size,
                        [&](const vtkIdType p) { return points.IsId(p) < 0; }))
          return false;
      return at > 1;
    }

    /// The cells that have the problem's dimension.
    std::vector<vtkIdType>
    cells_of(vtkDataSet &data, const int dim)
    {
      if (auto *const grid = vtkUnstructuredGrid::SafeDownCast(&data);
          grid != nullptr && grid->GetNumberOfCells() > 0 &&
          (!grid->GetCells()->IsValid() || grid->GetCellTypesArray() == nullptr ||
           grid->GetCellTypesArray()->GetNumberOfValues() != grid->GetNumberOfCells()))
        refuse_damaged("its cells do not fit together");
      std::vector<vtkIdType>       cells;
      const vtkNew<vtkIdList>      points;
      const vtkNew<vtkGenericCell> cell;
      for (vtkIdType c = 0; c < data.GetNumberOfCells(); ++c)
        {
          const int type = data.GetCellType(c);
          if (type != cell->GetCellType() &&
              !vtkSmartPointer<vtkCell>::Take(vtkGenericCell::InstantiateCell(type)))
            refuse_damaged("a cell has the unknown type " + std::to_string(type));
          cell->SetCellType(type);
          data.GetCellPoints(c, points);
          const vtkIdType size = points->GetNumberOfIds();
          if (cell->GetCellDimension() != dim || size == 0)
            continue;
          if (std::any_of(
                points->begin(), points->end(),
                [&](const vtkIdType p) { return p < 0 || p >= data.GetNumberOfPoints(); }) ||
              size <= dim || (fixed_size_of(type) > 0 && size != fixed_size_of(type)) ||
              (type == VTK_POLYHEDRON && !has_sound_faces(data, c, *points)))
            refuse_damaged("a cell has the wrong points");
          cells.push_back(c);
        }
      return cells;
    }

    /// The names of the arrays on points and then on cells, each once. The masks are left out.
    std::vector<std::string>
    array_names(vtkDataSet &data)
    {
      std::vector<std::string> names;
      for (vtkFieldData *const all :
           std::array<vtkFieldData *, 2>{data.GetPointData(), data.GetCellData()})
        for (int i = 0; i < all->GetNumberOfArrays(); ++i)
          if (vtkDataArray *const array = all->GetArray(i);
              array != nullptr && array->GetName() != nullptr)
            if (const std::string name = as_utf8(array->GetName());
                name != ghost_mask && name != valid_mask &&
                std::count(names.begin(), names.end(), name) == 0)
              names.push_back(name);
      return names;
    }

    /// The array of this name on a part's points or cells, or null.
    vtkDataArray *
    array_of(const Part &part, const bool of_cells, const std::string &name)
    {
      vtkFieldData *const all = of_cells ? static_cast<vtkFieldData *>(part.data->GetCellData()) :
                                           part.data->GetPointData();
      for (int i = 0; i < all->GetNumberOfArrays(); ++i)
        if (vtkDataArray *const array = all->GetArray(i);
            array != nullptr && array->GetName() != nullptr && as_utf8(array->GetName()) == name)
          {
            if (array->GetNumberOfTuples() !=
                (of_cells ? part.data->GetNumberOfCells() : part.data->GetNumberOfPoints()))
              refuse_damaged("the array " + in_quotes(name) + " does not fit the mesh");
            return array;
          }
      return nullptr;
    }

    /// A place in a cell, with the field's value there.
    struct Sample
    {
      void
      add(const Sample &other, const double weight)
      {
        place += weight * other.place;
        value += weight * other.value;
      }

      Vec    place{};
      double value = 0;
    };

    /// The linear interpolant of a tetrahedron's corners, if it holds the point.
    std::optional<double>
    value_in(const std::array<Sample, 4> &corners, const Vec &x)
    {
      std::array<Vec, 4> to{};
      for (int k = 0; k < 4; ++k)
        to[k] = corners[k].place - x;
      std::array<double, 4> volumes{};
      for (int k = 0; k < 4; ++k)
        volumes[k] =
          (k % 2 == 0 ? 1 : -1) * dot(to[(k + 1) % 4], cross(to[(k + 2) % 4], to[(k + 3) % 4]));
      const double volume = volumes[0] + volumes[1] + volumes[2] + volumes[3];
      double       value  = 0;
      for (int k = 0; k < 4; ++k)
        {
          if (volume == 0 || !(volumes[k] / volume >= least_share))
            return {};
          value += volumes[k] / volume * corners[k].value;
        }
      return value;
    }

    class DataSetField : public VtkField
    {
    public:
      DataSetField(const std::string &path, const std::string &array, const int dim)
      {
        read_parts(path, dim);
        choose_array(array);
        for (int p = 0; p < int(parts.size()); ++p)
          list_cells(p);
        if (cells.empty())
          throw InputError(
            "the array " + in_quotes(name) +
            " is NaN or marked as invalid in all cells; save it again with its data");
        if (n_not_finite > 0)
          notes.push_back("the array " + in_quotes(name) + " is NaN or infinite in " +
                          std::to_string(n_not_finite) +
                          " of its values. The cells that have them are left out, and the nearest "
                          "other cell stands in; mend the file if that is not meant");
        for (const Part &part : parts)
          for (vtkIdType i = 0; i < part.values->GetNumberOfTuples(); ++i)
            for (int c = 0; c < int(ranges.size()); ++c)
              hash = mixed(hash, part.values->GetComponent(i, c));
        if (dim == 2)
          flatten();
        tree    = BoxTree(cells.size(), [&](const std::size_t c) { return cells[c].box; });
        box     = tree.box();
        n_cells = long(cells.size());
      }

      std::pair<double, double>
      at(const Vec &place, const int component) const override
      {
        thread_local const vtkNew<vtkGenericCell> cell;
        thread_local std::vector<double>          weights;
        const Vec  x     = {place[0], place[1], depth.value_or(place[2])};
        double     value = NAN;
        double     least = HUGE_VAL;
        const auto visit = [&](const int c) {
          const Part &part = parts[cells[c].part];
          part.data->GetCell(cells[c].id, cell);
          weights.resize(std::max<std::size_t>(weights.size(), cell->GetNumberOfPoints()));
          Vec    nearest{};
          Vec    parameters{};
          int    index  = 0;
          double square = HUGE_VAL;
          int    status = cell->EvaluatePosition(x.data(), nearest.data(), index, parameters.data(),
                                                 square, weights.data());
          const double distance = status == 1 ? 0 : std::sqrt(square);
          if (status < 0 || !(distance < least))
            return least;
          if (Vec again{}; status == 0)
            cell->EvaluatePosition(nearest.data(), again.data(), index, parameters.data(), square,
                                   weights.data());
          value = part.is_of_cells ? part.values->GetComponent(cells[c].id, component) : 0;
          for (vtkIdType i = 0; i < cell->GetNumberOfPoints() && !part.is_of_cells; ++i)
            value += weights[i] * part.values->GetComponent(cell->GetPointId(int(i)), component);
          return least = distance;
        };
        const auto any_cell_at_x = [&](const auto &holds) {
          return tree.search([&](const Box &other) { return other.contains(x); },
                             [&](const int c) { return cells[c].box.contains(x) && holds(c); });
        };
        if (any_cell_at_x([&](const int c) { return visit(c) == 0; }))
          return {value, 0};
        std::optional<double> found;
        if (!depth && any_cell_at_x([&](const int c) {
              return (found = value_by_tetrahedra(cells[c], *cell, x, component)).has_value();
            }))
          return {found.value_or(NAN), 0};
        tree.least(x, visit, 0, least);
        return {value, least};
      }

    private:
      struct Cell
      {
        Box       box;
        vtkIdType id;
        int       part;
      };

      /// VTK inverts a cell's map by Newton's method, which may miss a point in a cell with
      /// collapsed edges. This splits the cell into tetrahedra, from its centre and those of its
      /// faces.
      std::optional<double>
      value_by_tetrahedra(const Cell     &own,
                          vtkGenericCell &cell,
                          const Vec      &x,
                          const int       component) const
      {
        const Part &part = parts[own.part];
        part.data->GetCell(own.id, &cell);
        const auto corner = [&](vtkCell &of, const vtkIdType i) {
          Sample sample{{},
                        part.values->GetComponent(part.is_of_cells ? own.id : of.GetPointId(int(i)),
                                                  component)};
          of.GetPoints()->GetPoint(i, sample.place.data());
          return sample;
        };
        const auto center_of = [&](vtkCell &of) {
          Sample mean;
          for (vtkIdType i = 0; i < of.GetNumberOfPoints(); ++i)
            mean.add(corner(of, i), 1. / double(of.GetNumberOfPoints()));
          return mean;
        };
        const Sample center = center_of(cell);
        for (int f = 0; cell.IsLinear() != 0 && f < cell.GetNumberOfFaces(); ++f)
          {
            vtkCell        &face   = *cell.GetFace(f);
            const Sample    middle = center_of(face);
            const vtkIdType size   = face.GetNumberOfPoints();
            for (vtkIdType i = 0; i < size; ++i)
              if (const std::optional<double> value =
                    value_in({center, middle, corner(face, i), corner(face, (i + 1) % size)}, x))
                return value;
          }
        return {};
      }

      /// Keeps the parts that have cells of the problem's dimension.
      void
      read_parts(const std::string &path, const int dim)
      {
        for (const std::filesystem::path &file : vtk_parts_of(path))
          try
            {
              Part part{read_data_set(file.string())};
              part.cells = cells_of(*part.data, dim);
              if (!part.cells.empty())
                parts.push_back(std::move(part));
            }
          catch (const InputError &error)
            {
              throw InputError((file == path ? "" : "its part '" + as_utf8(file.string()) + "': ") +
                               error.what());
            }
        if (parts.empty())
          throw InputError("it has no cells of dimension " + std::to_string(dim) +
                           "; check Dimension, or save " +
                           (dim == 2 ? "a slice across z" : "the whole mesh"));
      }

      /// Where points and cells have arrays of one name, that of the points is taken.
      void
      choose_array(const std::string &wanted)
      {
        const std::vector<std::string> names = array_names(*parts[0].data);
        name = wanted.empty() && names.size() == 1 ? names[0] : wanted;
        for (Part &part : parts)
          {
            part.is_of_cells = array_of(part, false, name) == nullptr;
            part.values      = name.empty() ? nullptr : array_of(part, part.is_of_cells, name);
            if (part.values == nullptr && &part != &parts.front())
              throw InputError("only some of its parts have the array " + in_quotes(name) +
                               "; name the file of one that has");
            if (part.values == nullptr && names.empty())
              throw InputError(
                "it has no arrays, so it may be cut short; save it again with its data");
            if (part.values == nullptr)
              throw InputError((wanted.empty() ? "it has several arrays" :
                                                 "it has no array " + in_quotes(wanted)) +
                               "; set Array to one of " + join(names, ", "));
            if (const int n = part.values->GetNumberOfComponents();
                n > 3 || n != parts[0].values->GetNumberOfComponents())
              throw InputError("the array " + in_quotes(name) +
                               " is neither a scalar nor a vector; save one of its components");
          }
        ranges.assign(parts[0].values->GetNumberOfComponents(), Interval::empty());
      }

      /// Whether each of a part's points or cells has a value. The ranges grow by those.
      std::vector<bool>
      valid_items(const Part &part)
      {
        vtkDataArray *const valid  = array_of(part, part.is_of_cells, valid_mask);
        vtkDataArray *const ghosts = array_of(part, part.is_of_cells, ghost_mask);
        const unsigned      hidden = part.is_of_cells ? unsigned(vtkDataSetAttributes::HIDDENCELL) :
                                                        unsigned(vtkDataSetAttributes::HIDDENPOINT);
        std::vector<bool>   is_valid(part.values->GetNumberOfTuples());
        for (vtkIdType i = 0; i < vtkIdType(is_valid.size()); ++i)
          {
            if ((valid != nullptr && valid != part.values && valid->GetComponent(i, 0) == 0) ||
                (ghosts != nullptr && std::fmod(ghosts->GetComponent(i, 0), 2. * hidden) >= hidden))
              continue;
            is_valid[i] = true;
            for (int c = 0; c < int(ranges.size()); ++c)
              is_valid[i] = is_valid[i] && std::isfinite(part.values->GetComponent(i, c));
            n_not_finite += is_valid[i] ? 0 : 1;
            for (int c = 0; c < int(ranges.size()) && is_valid[i]; ++c)
              ranges[c].include(part.values->GetComponent(i, c));
          }
        return is_valid;
      }

      /// Adds those cells of a part that have all their values.
      void
      list_cells(const int number)
      {
        Part                        &part     = parts[number];
        const std::vector<bool>      is_valid = valid_items(part);
        const vtkNew<vtkGenericCell> cell;
        for (const vtkIdType c : std::exchange(part.cells, {}))
          {
            part.data->GetCell(c, cell);
            vtkIdList &points = *cell->GetPointIds();
            if (points.GetNumberOfIds() == 0 ||
                !(part.is_of_cells ? is_valid[c] :
                                     std::all_of(points.begin(), points.end(),
                                                 [&](const vtkIdType p) { return is_valid[p]; })))
              continue;
            for (vtkIdType i = 0; i < points.GetNumberOfIds(); ++i)
              if (const double *const x = cell->GetPoints()->GetPoint(i);
                  !(norm({x[0], x[1], x[2]}) < 1e50))
                refuse_damaged("a point is not finite");
            std::array<double, 6> b{};
            cell->GetBounds(b.data());
            cells.push_back({{{b[0], b[2], b[4]}, {b[1], b[3], b[5]}}, c, number});
            for (const double bound : b)
              hash = mixed(hash, bound);
          }
      }

      /// Puts the boxes of a slice's cells into one plane.
      void
      flatten()
      {
        Box all = cells[0].box;
        for (const Cell &cell : cells)
          all = all.joined(cell.box);
        if (all.size(2) > flatness * std::max(norm(all.sizes()), std::abs(all.lower[2])))
          throw InputError("it is not flat in z, but Dimension is 2; set Dimension = 3, or save a "
                           "slice across z");
        depth = all.center()[2];
        for (Cell &cell : cells)
          cell.box = cell.box.flattened(2, all.center()[2]);
      }

      std::vector<Part> parts;
      std::vector<Cell> cells;
      long              n_not_finite = 0;
      /// VTK's locators are not thread-safe in their search for the nearest cell.
      BoxTree tree;
      /// The z of a flat mesh.
      std::optional<double> depth;
    };
  } // namespace

  std::shared_ptr<const VtkField>
  VtkField::read(const std::string &path, const std::string &array, const int dim)
  {
    return std::make_shared<const DataSetField>(path, array, dim);
  }
#else
  std::shared_ptr<const VtkField>
  VtkField::read(const std::string & /*path*/, const std::string & /*array*/, const int /*dim*/)
  {
    refuse_without("VTK", "libvtk9-dev");
  }
#endif
} // namespace xhdg::internal
