#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/interval.h>

#include <memory>
#include <string>
#include <vector>

namespace xhdg::internal
{
  /// An array of a VTK file, on that file's own cells. Thread-safe.
  class VtkField
  {
  public:
    /// Throws InputError. The array's name may be empty if there is one alone.
    static std::shared_ptr<const VtkField>
    read(const std::string &path, const std::string &array, int dim);

    virtual ~VtkField() = default;

    /// The value at the nearest point of the cells, and how far that is.
    virtual std::pair<double, double>
    at(const Vec &x, int component) const = 0;

    std::string name;
    long        n_cells = 0;
    Box         box;
    /// For each component.
    std::vector<Interval> ranges;
    std::uint64_t         hash = 0;
    /// See Source::notes.
    std::vector<std::string> notes;
  };
} // namespace xhdg::internal
