#include <xhdg/base/text.h>
#include <xhdg/base/text_file.h>
#include <xhdg/expression/lookup.h>
#include <xhdg/files/input.h>
#include <xhdg/files/vtk_field.h>

#ifdef XHDG_WITH_VTK
#  include <xhdg/base/box_tree.h>

#  include <vtkCellData.h>
#  include <vtkCellTypes.h>
#  include <vtkDataSet.h>
#  include <vtkDataSetReader.h>
#  include <vtkGenericCell.h>
#  include <vtkLogger.h>
#  include <vtkPointData.h>
#  include <vtkStringOutputWindow.h>
#  include <vtkUnstructuredGrid.h>
#  include <vtkXMLGenericDataObjectReader.h>
#endif

namespace xhdg::internal
{
#ifdef XHDG_WITH_VTK
  namespace
  {
    constexpr std::uintmax_t max_vtk_bytes = std::uintmax_t(1) << 32U;
    constexpr double         max_items     = 2e8;
    /// A compressed file holds no more numbers than this for each of its bytes.
    constexpr double max_compression = 2000;

    [[noreturn]] void
    refuse_damaged(const std::string &sign)
    {
      throw InputError("it is cut short, damaged or no VTK file (" + sign +
                       "); save or copy it again");
    }

    /// VTK allocates whatever a header claims, so each count is first held against the file's size.
    void
    check_claims(std::string text, const bool is_parallel)
    {
      const bool   is_xml = text.rfind("# vtk", 0) != 0;
      const double room   = std::min(
          double(text.size()) * (text.find("compressor=") == std::string::npos ? 1 : max_compression),
          max_items);
      if (is_xml && text.rfind("</VTKFile>") == std::string::npos)
        refuse_damaged("it has no end tag");
      text.resize(std::min(text.size(), text.find("<AppendedData")));
      std::replace_if(
        text.begin(), text.end(), [](const char c) { return c == '"' || c == '\''; }, ' ');
      using Keys = std::vector<std::pair<std::string, int>>;
      const Keys keys =
        is_xml ?
          Keys{{"NumberOfPoints=", 1},     {"NumberOfCells=", 1},  {"NumberOfPolys=", 1},
               {"NumberOfComponents=", 1}, {"NumberOfTuples=", 1}, {"Extent=", 6}} :
          Keys{{"\nPOINTS ", 1},     {"\nCELLS ", 2},     {"\nPOLYGONS ", 2},  {"\nCELL_TYPES ", 1},
               {"\nPOINT_DATA ", 1}, {"\nCELL_DATA ", 1}, {"\nDIMENSIONS ", 3}};
      for (const auto &[key, count] : keys)
        for (std::size_t at = text.find(key); at != std::string::npos; at = text.find(key, at + 1))
          {
            Words                 words(text, at + key.size());
            std::array<double, 6> n{};
            for (int i = 0; i < count; ++i)
              n[i] = number_in(words.next()).value_or(0);
            const double claim = count == 6 ?
                                   (n[1] - n[0] + 1) * (n[3] - n[2] + 1) * (n[5] - n[4] + 1) :
                                 count == 3 ? n[0] * n[1] * n[2] :
                                              std::max(n[0], n[1]);
            if (claim > (is_parallel ? max_items : room) || claim < 0)
              throw InputError("it claims " + rounded_text(claim, 12) +
                               " items, which is more than it has room for or than the limit of "
                               "2e8; save it again, or coarsen it");
          }
    }

    vtkSmartPointer<vtkDataSet>
    read_data_set(const std::string &path)
    {
      const std::string ending = ending_of(path);
      check_claims(read_bytes(path, max_vtk_bytes), ending.rfind(".pv", 0) == 0);

      const vtkSmartPointer<vtkOutputWindow> former = vtkOutputWindow::GetInstance();
      const vtkNew<vtkStringOutputWindow>    messages;
      vtkOutputWindow::SetInstance(messages);
      vtkLogger::SetStderrVerbosity(vtkLogger::VERBOSITY_OFF);
      vtkSmartPointer<vtkDataSet> data;
      std::string                 complaint;
      try
        {
          if (ending == ".vtk")
            {
              const vtkNew<vtkDataSetReader> reader;
              reader->SetFileName(path.c_str());
              reader->ReadAllScalarsOn();
              reader->ReadAllVectorsOn();
              reader->ReadAllFieldsOn();
              reader->Update();
              data = reader->GetOutput();
            }
          else
            {
              const vtkNew<vtkXMLGenericDataObjectReader> reader;
              reader->SetFileName(path.c_str());
              reader->Update();
              data = reader->GetOutputAsDataSet();
            }
        }
      catch (const std::exception &error)
        {
          complaint = error.what();
        }
      vtkOutputWindow::SetInstance(former);
      // The first line of a message tells where in VTK it arose.
      if (const std::vector<std::string> lines = split(as_utf8(messages->GetOutput()), '\n');
          lines.size() > 1)
        complaint = trimmed(lines[1].substr(lines[1].find("): ") + 1));
      if (!complaint.empty() || !data)
        refuse_damaged("VTK says " +
                       in_quotes(complaint.substr(complaint.rfind(": ", 0) == 0 ? 2 : 0)));
      return data;
    }

    class DataSetField : public VtkField
    {
    public:
      DataSetField(const std::string &path, const std::string &array, const int dim)
        : data(read_data_set(path))
      {
        choose_array(array);
        list_cells(dim);
        tree.emplace(cells.size(), [&](const std::size_t c) { return cell_boxes[c]; });
        box   = tree->box();
        depth = dim == 2 ? std::optional(box.lower[2]) : std::nullopt;
        if (dim == 2 && box.spans(2))
          throw InputError(
            "it is not flat in z, but Dimension is 2; set Dimension = 3, or save a slice");
        n_cells = long(cells.size());

        ranges.assign(values->GetNumberOfComponents(), Interval::empty());
        for (vtkIdType i = 0; i < values->GetNumberOfTuples(); ++i)
          for (int c = 0; c < int(ranges.size()); ++c)
            {
              ranges[c].include(values->GetComponent(i, c));
              hash = mixed(hash, values->GetComponent(i, c));
            }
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
          data->GetCell(cells[c], cell);
          weights.resize(std::max<std::size_t>(weights.size(), cell->GetNumberOfPoints()));
          Vec    nearest{};
          Vec    parameters{};
          int    part   = 0;
          double square = HUGE_VAL;
          int    status = cell->EvaluatePosition(x.data(), nearest.data(), part, parameters.data(),
                                                 square, weights.data());
          const double distance = status == 1 ? 0 : std::sqrt(square);
          if (status < 0 || !(distance < least))
            return least;
          if (Vec again{}; status == 0)
            cell->EvaluatePosition(nearest.data(), again.data(), part, parameters.data(), square,
                                   weights.data());
          value = is_of_cells ? values->GetComponent(cells[c], component) : 0;
          for (vtkIdType i = 0; i < cell->GetNumberOfPoints() && !is_of_cells; ++i)
            value += weights[i] * values->GetComponent(cell->GetPointId(int(i)), component);
          return least = distance;
        };
        if (!tree->search([&](const Box &other) { return other.contains(x); },
                          [&](const int c) { return cell_boxes[c].contains(x) && visit(c) == 0; }))
          tree->least(x, visit, 0, least);
        return {value, least};
      }

    private:
      void
      choose_array(const std::string &wanted)
      {
        std::vector<std::string>                     names;
        std::vector<std::pair<vtkDataArray *, bool>> arrays;
        for (const bool of_cells : {false, true})
          {
            vtkFieldData *const all =
              of_cells ? static_cast<vtkFieldData *>(data->GetCellData()) : data->GetPointData();
            for (int i = 0; i < all->GetNumberOfArrays(); ++i)
              if (vtkDataArray *const array = all->GetArray(i);
                  array != nullptr && array->GetName() != nullptr)
                {
                  names.push_back(as_utf8(array->GetName()));
                  arrays.emplace_back(array, of_cells);
                }
          }
        const std::size_t found = wanted.empty() && names.size() == 1 ?
                                    0 :
                                    std::find(names.begin(), names.end(), wanted) - names.begin();
        if (names.empty())
          throw InputError("it has no arrays, so it may be cut short; save it again with its data");
        if (found == names.size())
          throw InputError(
            (wanted.empty() ? "it has several arrays" : "it has no array " + in_quotes(wanted)) +
            "; set Array to one of " + join(names, ", "));
        name                          = names[found];
        std::tie(values, is_of_cells) = arrays[found];
        if (values->GetNumberOfTuples() !=
            (is_of_cells ? data->GetNumberOfCells() : data->GetNumberOfPoints()))
          refuse_damaged("the array " + in_quotes(name) + " does not fit the mesh");
        if (values->GetNumberOfComponents() > 3)
          throw InputError("the array " + in_quotes(name) +
                           " is neither a scalar nor a vector; save one of its components");
      }

      /// Those that have the problem's dimension.
      void
      list_cells(const int dim)
      {
        if (auto *const grid = vtkUnstructuredGrid::SafeDownCast(data);
            grid != nullptr && (grid->GetCells() == nullptr || !grid->GetCells()->IsValid()))
          refuse_damaged("its cells do not fit together");
        const vtkNew<vtkIdList>      points;
        const vtkNew<vtkGenericCell> cell;
        for (vtkIdType c = 0; c < data->GetNumberOfCells(); ++c)
          {
            data->GetCellPoints(c, points);
            cell->SetCellType(data->GetCellType(c));
            const bool has_fixed_size = data->GetCellType(c) >= VTK_TRIANGLE &&
                                        data->GetCellType(c) <= VTK_BIQUADRATIC_TRIANGLE &&
                                        data->GetCellType(c) != VTK_TRIANGLE_STRIP &&
                                        data->GetCellType(c) != VTK_POLYGON;
            if (cell->GetCellDimension() != dim || points->GetNumberOfIds() == 0)
              continue;
            if (std::any_of(
                  points->begin(), points->end(),
                  [&](const vtkIdType p) { return p < 0 || p >= data->GetNumberOfPoints(); }) ||
                (has_fixed_size && points->GetNumberOfIds() != size_of(data->GetCellType(c))))
              refuse_damaged("a cell has the wrong points");
            std::array<double, 6> b{};
            data->GetCell(c, cell);
            cell->GetBounds(b.data());
            cells.push_back(c);
            cell_boxes.push_back({{b[0], b[2], b[4]}, {b[1], b[3], b[5]}});
            if (!std::isfinite(norm(cell_boxes.back().sizes())))
              refuse_damaged("a point is not finite");
            for (const double bound : b)
              hash = mixed(hash, bound);
          }
        if (cells.empty())
          throw InputError("it has no cells of dimension " + std::to_string(dim) +
                           "; check Dimension, or save the whole mesh");
      }

      /// The points that a type of cell has.
      vtkIdType
      size_of(const int type)
      {
        vtkIdType &size = sizes[type];
        if (size == 0)
          size = vtkSmartPointer<vtkCell>::Take(vtkGenericCell::InstantiateCell(type))
                   ->GetNumberOfPoints();
        return size;
      }

      vtkSmartPointer<vtkDataSet>                     data;
      vtkDataArray                                   *values      = nullptr;
      bool                                            is_of_cells = false;
      std::array<vtkIdType, VTK_NUMBER_OF_CELL_TYPES> sizes{};
      std::vector<vtkIdType>                          cells;
      std::vector<Box>                                cell_boxes;
      /// VTK's locators are not thread-safe in their search for the nearest cell.
      std::optional<BoxTree> tree;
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
