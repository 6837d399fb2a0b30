// A library for LD_PRELOAD. It stops its process whenever a file or folder is about to become durable, after naming
// the descriptor on standard output, so that a test can see what a loss of power at that moment could leave.
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

#include <mutex>

#define REAL(name) reinterpret_cast<decltype(&name)>(dlsym(RTLD_NEXT, #name))

static int Announce(int descriptor) {
  static std::mutex one_at_a_time;
  std::lock_guard<std::mutex> guard(one_at_a_time);
  dprintf(STDOUT_FILENO, "sync %d\n", descriptor);
  raise(SIGSTOP);
  return 0;
}

static ssize_t AfterWrite(int descriptor, ssize_t written) {
  if (written > 0 && (fcntl(descriptor, F_GETFL) & O_DSYNC)) Announce(descriptor);
  return written;
}

extern "C" {

int fsync(int descriptor) { return Announce(descriptor); }

int fdatasync(int descriptor) { return Announce(descriptor); }

ssize_t pwrite64(int descriptor, const void* bytes, size_t size, off64_t at) {
  return AfterWrite(descriptor, REAL(pwrite64)(descriptor, bytes, size, at));
}

ssize_t pwritev64(int descriptor, const iovec* parts, int count, off64_t at) {
  return AfterWrite(descriptor, REAL(pwritev64)(descriptor, parts, count, at));
}

ssize_t pwritev(int descriptor, const iovec* parts, int count, off_t at) {
  return pwritev64(descriptor, parts, count, at);
}
}
