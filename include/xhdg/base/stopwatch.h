#pragma once

#include <chrono>

namespace xhdg::internal
{
  /// Adds the wall time of its own life to a counter.
  class Stopwatch
  {
  public:
    explicit Stopwatch(double &counter)
      : counter(counter)
    {
    }

    Stopwatch(const Stopwatch &) = delete;

    Stopwatch &
    operator=(const Stopwatch &) = delete;

    ~Stopwatch()
    {
      counter += now() - start;
    }

    /// Seconds since some fixed moment.
    static double
    now()
    {
      return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
    }

  private:
    double &counter;
    double  start = now();
  };
} // namespace xhdg::internal
