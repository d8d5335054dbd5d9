#pragma once

#include <vtkDataSet.h>
#include <vtkSmartPointer.h>

#include <string>

namespace xhdg::internal
{
  /// The mesh and the arrays of one file.  Throws InputError.
  vtkSmartPointer<vtkDataSet>
  read_data_set(const std::string &path);
} // namespace xhdg::internal
