// Preloaded into the program, this fails the call that XHDG_FAIL names on the files whose names
// hold XHDG_FAIL_ON, as a full disk or quota does.

#include <dlfcn.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <string>

namespace
{
  int
  call(const std::string &name, const int descriptor)
  {
    const char *const failing = std::getenv("XHDG_FAIL");
    const char *const part    = std::getenv("XHDG_FAIL_ON");
    std::error_code   ignored;
    const bool        fails =
      failing != nullptr && part != nullptr && name == failing &&
      std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored)
          .filename()
          .string()
          .find(part) != std::string::npos;
    const int result = reinterpret_cast<int (*)(int)>(dlsym(RTLD_NEXT, name.c_str()))(descriptor);
    if (fails)
      errno = EDQUOT;
    return fails ? -1 : result;
  }
} // namespace

extern "C" int
fsync(const int descriptor)
{
  return call("fsync", descriptor);
}

extern "C" int
close(const int descriptor)
{
  return call("close", descriptor);
}
