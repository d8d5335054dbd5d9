#pragma once

#include <iostream>
#include <string>

namespace xhdg::internal
{
  inline void
  print_error(const std::string &message)
  {
    std::cerr << "xhdg_cd: error: " + message + "\n" << std::flush;
  }

  inline void
  print_warning(const std::string &message)
  {
    std::cerr << "xhdg_cd: warning: " + message + "\n" << std::flush;
  }

  /// The screen's text, kept for log.txt. Lines are never overwritten, so that a batch log stays
  /// tidy.
  class Log
  {
  public:
    explicit Log(const bool is_shown)
      : is_shown(is_shown)
    {
    }

    void
    line(const std::string &message)
    {
      text += message + '\n';
      if (is_shown)
        std::cout << message + '\n' << std::flush;
    }

    std::string text;

  private:
    bool is_shown;
  };
} // namespace xhdg::internal
