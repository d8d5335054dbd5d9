#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/interval.h>

#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace xhdg::internal
{
  /// One array of a VTK file, interpolated on that file's own cells. This is how a velocity from
  /// another program enters a formula. Several threads may evaluate it at once.
  class VtkField
  {
  public:
    /// Reads a file, or throws InputError. The array's name may be empty if the file has only one
    /// array.
    static std::shared_ptr<const VtkField>
    read(const std::string &path, const std::string &array, int dim);

    virtual ~VtkField() = default;

    /// Returns the value at the point of the cells that is nearest to x, and the distance to that
    /// point.
    virtual std::pair<double, double>
    at(const Vec &x, int component) const = 0;

    std::string name;
    long        n_cells = 0;
    Box         box;
    /// The range of each component.
    std::vector<Interval> ranges;
    std::uint64_t         hash = 0;
    /// Sentences for the user; see LoadedFile::notes.
    std::vector<std::string> notes;

    /// The greatest distance from the cells at which formulas have used the field, and that place.
    /// The mutex guards both.
    mutable double     excursion = 0;
    mutable Vec        excursion_place{};
    mutable std::mutex mutex;
  };
} // namespace xhdg::internal
