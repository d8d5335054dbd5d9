#include <xhdg/internal/base/compatibility.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/io/field_files.h>
#include <xhdg/internal/io/patches.h>

#include <sstream>

namespace xhdg::internal
{
  namespace
  {
    namespace DataOutBase = dealii::DataOutBase;

    using VectorRanges =
      std::vector<std::tuple<unsigned int,
                             unsigned int,
                             std::string,
                             dealii::DataComponentInterpretation::DataComponentInterpretation>>;

    VectorRanges
    vector_ranges(const PatchSet &set)
    {
      VectorRanges ranges;
      for (unsigned int first = 0, last = 0; first < set.names.size(); first = ++last)
        {
          while (last + 1 < set.names.size() && set.names[last + 1] == set.names[first])
            ++last;
          if (last > first)
            ranges.emplace_back(first, last, set.names[first],
                                dealii::DataComponentInterpretation::component_is_part_of_vector);
        }
      return ranges;
    }

    /// The points of all patches, as a VTU file's array of doubles. deal.II writes them in single
    /// precision alone, so this takes the place of its array if the box is far from zero.
    std::string
    points_in_double_precision(const PatchSet &set, const int dim)
    {
      std::string text =
        "<Points>\n<DataArray type=\"Float64\" NumberOfComponents=\"3\" format=\"ascii\">\n";
      for (const Patch &patch : set.patches)
        {
          const std::size_t  n_points    = patch.values.size() / patch.rows;
          const float *const coordinates = &patch.values[(patch.rows - dim) * n_points];
          for (std::size_t i = 0; i < n_points; ++i)
            for (int d = 0; d < 3; ++d)
              text += (d < dim ? exact_text(set.origin[d] + coordinates[d * n_points + i]) : "0") +
                      (d < 2 ? " " : "\n");
        }
      return text + "</DataArray>\n";
    }

    template <int dim, int spacedim>
    std::string
    vtu_piece(PatchSet &set)
    {
      const std::string points =
        set.origin == Vec{} ? "" : points_in_double_precision(set, spacedim);
      std::vector<DataOutBase::Patch<dim, spacedim>> patches(set.patches.size());
      for (std::size_t p = 0; p < patches.size(); ++p)
        {
          const Patch                        source = std::move(set.patches[p]);
          DataOutBase::Patch<dim, spacedim> &patch  = patches[p];
          patch.reference_cell                      = dealii::ReferenceCells::get_hypercube<dim>();
          patch.patch_index                         = p;
          patch.n_subdivisions                      = source.subdivisions;
          patch.points_are_available                = true;
          patch.data.reinit(source.rows, source.values.size() / source.rows);
          std::copy(source.values.begin(), source.values.end(), &patch.data(0, 0));
        }
      if (patches.empty())
        return "";
      std::ostringstream stream;
      DataOutBase::write_vtu_main(patches, set.names, vector_ranges(set), vtk_flags(), stream);
      std::string text = stream.str();
      if (!points.empty())
        {
          const std::size_t start = text.find("<Points>");
          text.replace(start, text.find("</Points>") - start, points);
        }
      return text;
    }

    std::string
    vtu_piece(PatchSet &set, const int dim)
    {
      if (dim == 2)
        return set.is_boundary ? vtu_piece<1, 2>(set) : vtu_piece<2, 2>(set);
      return set.is_boundary ? vtu_piece<2, 3>(set) : vtu_piece<3, 3>(set);
    }

    /// Writes one state, and returns the name of the file that leads to all of it, or "" if there
    /// is nothing to write.
    std::string
    write_set(const SpatialDiscretization &discretization,
              PatchSet                     set,
              const Path                  &directory,
              const std::string           &stem)
    {
      const Communicator &comm = discretization.comm;
      const int group_size     = (comm.size() + FieldFiles::max_files - 1) / FieldFiles::max_files;
      const int group          = comm.rank() / group_size;
      const int leader         = group * group_size;
      std::vector<double> filled((comm.size() + group_size - 1) / group_size);
      filled[group] = double(set.patches.size());
      comm.sum(filled);
      const auto file_name = [&](const std::size_t g) {
        return (comm.size() == 1 ? stem : numbered(stem, g, 2)) + ".vtu";
      };

      std::string piece;
      comm.together([&] {
        std::ostringstream head;
        std::ostringstream foot;
        const bool         is_last = comm.rank() + 1 == std::min(leader + group_size, comm.size());
        if (comm.rank() == leader)
          DataOutBase::write_vtu_header(head, vtk_flags());
        if (is_last)
          DataOutBase::write_vtu_footer(foot);
        piece = head.str() + vtu_piece(set, discretization.layout.dim) + foot.str();
        if (!is_last)
          fill_pages(piece, ' ');
      });
      write_together(comm, leader, filled[group] > 0 ? directory / file_name(group) : Path(), piece,
                     false);

      std::vector<std::string> names;
      for (std::size_t g = 0; g < filled.size(); ++g)
        if (filled[g] > 0)
          names.push_back(file_name(g));
      if (names.size() <= 1)
        return names.empty() ? "" : names[0];
      comm.on_root([&] {
        std::ostringstream stream;
        DataOutBase::write_pvtu_record(stream, names, set.names, vector_ranges(set), vtk_flags());
        std::string       text   = stream.str();
        const std::string single = "Float32";
        if (set.origin != Vec{})
          text.replace(text.find(single, text.find("<PPoints>")), single.size(), "Float64");
        write_file(directory / (stem + ".pvtu"), text);
      });
      return stem + ".pvtu";
    }

    /// deal.II's writer would add the date, and round the times.
    std::string
    pvd_text(const FieldFiles::Series &series)
    {
      std::string text =
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
      for (const auto &[time, name] : series)
        text += "    <DataSet timestep=\"" + rounded_text(time, 14) + R"(" part="0" file=")" +
                name + "\"/>\n";
      return text + "  </Collection>\n</VTKFile>\n";
    }
  } // namespace

  void
  write_surface(const SpatialDiscretization &discretization,
                const CutDoFHandler         &dof_handler,
                const Path                  &directory)
  {
    discretization.comm.on_root([&] { prepare_directory(directory); });
    write_set(discretization, surface_patches(discretization.layout, dof_handler), directory,
              "surface");
  }

  void
  FieldFiles::write(const std::vector<Shown> &shown,
                    const Solution           &solution,
                    const double              time,
                    const SurfaceValues      &further)
  {
    const SpatialDiscretization &discretization = shown[0].physics->discretization;
    const std::size_t            number         = volume.size();
    const auto                   add = [&](Series &series, const std::string &stem, PatchSet set) {
      const std::string name =
        write_set(discretization, std::move(set), directory, numbered(stem, number, 4));
      if (!name.empty())
        series.emplace_back(time, name);
      discretization.comm.on_root([&] {
        if (series.empty())
          std::filesystem::remove(directory / (stem + ".pvd"));
        else
          write_file(directory / (stem + ".pvd"), pvd_text(series));
      });
    };
    add(volume, "solution", volume_patches(shown, solution));
    // The initial value has no numerical flux yet.
    add(boundary, "boundary",
        discretization.is_steady() || solution.steps > 0 ? boundary_patches(shown, further) :
                                                           PatchSet());
  }
} // namespace xhdg::internal
