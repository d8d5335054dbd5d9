#pragma once

#include <xhdg/fe/batch.h>

#include <map>

namespace xhdg::internal
{
  struct Context;

  /// What a cell holds.
  struct Finding
  {
    /// Of a whole cell; negative if it is dry or cut.
    int                               medium = -1;
    std::shared_ptr<const CutElement> cut    = nullptr;
    /// For each face of a whole cell near a level set, its boundary or -1.
    std::vector<int> boundaries = {};
  };

  /// The cells near level sets in the last mesh, for the next one: that of an adaptive cycle or a
  /// time step, or of another problem with the same shapes and spaces.
  struct CutStore
  {
    /// By the cell's corners.
    using Findings = std::map<std::pair<Vec, Vec>, Finding>;

    /// Forgets the cells, unless this context would cut them alike.
    void
    turn_to(const Context &context);

    Findings findings;
    /// That of the shapes in them.
    double time = 0;
    /// What keeps the current context alive. A cut cell refers to its leaves and its spaces, and so
    /// holds on to this.
    std::weak_ptr<const void> owner;

  private:
    std::string identity;
  };
} // namespace xhdg::internal
