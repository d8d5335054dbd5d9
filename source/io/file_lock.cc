#include <xhdg/internal/io/files.h>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace xhdg::internal
{
  FileLock::FileLock(Path file, const IfTaken if_taken)
    : path(std::move(file))
  {
    while ((descriptor = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) >= 0)
      {
        if (flock(descriptor, LOCK_EX | (if_taken == IfTaken::wait ? 0 : LOCK_NB)) == 0)
          {
            // The last holder may have removed the file since it was opened.
            struct stat held  = {};
            struct stat named = {};
            if (fstat(descriptor, &held) == 0 && stat(path.c_str(), &named) == 0 &&
                held.st_ino == named.st_ino)
              return;
          }
        else if (errno != EINTR)
          {
            is_taken = errno == EWOULDBLOCK;
            return;
          }
        close(descriptor);
      }
  }

  FileLock::~FileLock()
  {
    if (descriptor < 0)
      return;
    if (!is_taken)
      unlink(path.c_str());
    close(descriptor);
  }
} // namespace xhdg::internal
