#include "calls.h"

#include <fcntl.h>

#include "collation.h"
#include "node-api.h"
#include "records.h"
#include "util/crc32c.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace sherd {
namespace {

using leveldb::Slice;

// With these two, every offset in a page fits an int32.
constexpr uint64_t kMaxPageBytes = 1 << 30;
constexpr uint64_t kMaxWriteBytes = 1 << 30;
constexpr uint64_t kMaxSafeInteger = (uint64_t{1} << 53) - 1;

uint32_t TakeStore(Arguments& arguments) { return arguments.Integer(0, UINT32_MAX); }
uint64_t TakeSnapshotId(Arguments& arguments) { return arguments.Integer(0, kMaxSafeInteger); }

PageRequest TakePageRequest(Arguments& arguments) {
  PageRequest request;
  request.store = TakeStore(arguments);
  request.snapshot = TakeSnapshotId(arguments);
  request.start = arguments.Bytes();
  request.end = arguments.Bytes();
  request.flags = arguments.Integer(0, kAllReadFlags);
  request.limit = arguments.Integer(1, UINT32_MAX);
  request.max_bytes = arguments.Integer(1, kMaxPageBytes);
  request.max_steps = arguments.Integer(1, UINT32_MAX);
  Require(!(request.flags & kFetch) || !(request.flags & kKeysOnly), "Cannot both fetch documents and omit values");
  return request;
}

Output TakeTarget(Arguments& arguments) {
  const Slice target = arguments.Bytes();
  const size_t offset = arguments.Integer(0, target.size());
  return Output(const_cast<char*>(target.data()) + offset, target.size() - offset);
}

napi_value SizeOrBuffer(napi_env env, const Output& output) {
  return output.moved() ? ToBuffer(env, output.data(), output.size()) : ToNumber(env, output.size());
}

napi_value StoreId(Arguments& arguments) { return ToNumber(arguments.env, FindStore(arguments.String())); }

napi_value ReserveRowCache(Arguments& arguments) {
  const uint32_t store = TakeStore(arguments);
  Lease(store).rows().Reserve(arguments.Integer(0, uint64_t{1} << 40));
  return nullptr;
}

napi_value RowCacheBytes(Arguments& arguments) {
  const size_t bytes = Lease(TakeStore(arguments)).rows().used_bytes();
  return ToNumber(arguments.env, bytes);
}

napi_value Get(Arguments& arguments) {
  const uint32_t store = TakeStore(arguments);
  const uint64_t snapshot = TakeSnapshotId(arguments);
  const Slice key = arguments.Bytes();
  Output output = TakeTarget(arguments);
  {
    const Lease lease(store, snapshot);
    leveldb::ReadOptions options;
    options.snapshot = lease.snapshot();
    const leveldb::Status status = lease.rows().Get(lease.db(), options, lease.epoch(), key, output);
    if (status.IsNotFound()) return nullptr;
    lease.CheckRead(status);
  }
  return SizeOrBuffer(arguments.env, output);
}

napi_value Read(Arguments& arguments) {
  PageRequest request = TakePageRequest(arguments);
  // Copied, because the caller's output could overlap it.
  const std::string containing = arguments.Bytes().ToString();
  request.containing = containing;
  Output output = TakeTarget(arguments);
  ReadPage(request, output);
  return SizeOrBuffer(arguments.env, output);
}

class ScanJob final : public Job {
 public:
  explicit ScanJob(const PageRequest& request)
      : start_(request.start.ToString()), end_(request.end.ToString()), request_(request) {
    request_.start = start_;
    request_.end = end_;
  }

 private:
  void Run() override { ReadPage(request_, output_); }
  napi_value Result(napi_env env) override { return ToBuffer(env, output_.data(), output_.size()); }

  const std::string start_;
  const std::string end_;
  PageRequest request_;
  Output output_;
};

napi_value Scan(Arguments& arguments) {
  return Job::Start(arguments.env, std::make_unique<ScanJob>(TakePageRequest(arguments)));
}

struct WriteJob final : Job {
  void Run() override { Lease(store).Write(options, batch); }

  napi_value Result(napi_env env) override {
    napi_value undefined;
    Check(napi_get_undefined(env, &undefined));
    return undefined;
  }

  uint32_t store = 0;
  leveldb::WriteOptions options;
  leveldb::WriteBatch batch;
};

void TakeBatches(Arguments& arguments, leveldb::WriteBatch& batch) {
  const napi_value batches = arguments.Next();
  uint32_t count = 0;
  Require(napi_get_array_length(arguments.env, batches, &count) == napi_ok, "Expected an array");
  uint64_t total_bytes = 0;
  for (uint32_t i = 0; i < count; i++) {
    napi_value element;
    Check(napi_get_element(arguments.env, batches, i, &element));
    const Slice packed = BytesOf(arguments.env, element);
    total_bytes += packed.size();
    Require(total_bytes <= kMaxWriteBytes, "A write may hold at most 1 GiB");
    Unpack(packed, batch);
  }
}

napi_value Write(Arguments& arguments) {
  auto job = std::make_unique<WriteJob>();
  job->store = TakeStore(arguments);
  TakeBatches(arguments, job->batch);
  job->options.sync = arguments.Boolean();
  return Job::Start(arguments.env, std::move(job));
}

napi_value WriteAtOnce(Arguments& arguments) {
  const uint32_t store = TakeStore(arguments);
  // It keeps its memory from call to call.
  thread_local leveldb::WriteBatch batch;
  batch.Clear();
  TakeBatches(arguments, batch);
  const Lease lease(store);
  const bool has_room = lease.db().HasRoom();
  if (has_room) lease.Write(leveldb::WriteOptions(), batch);
  return ToBoolean(arguments.env, has_room);
}

napi_value TakeSnapshot(Arguments& arguments) {
  const uint64_t snapshot = Lease(TakeStore(arguments)).KeepSnapshot();
  return ToNumber(arguments.env, snapshot);
}

napi_value DropSnapshot(Arguments& arguments) {
  const uint32_t store = TakeStore(arguments);
  ReleaseSnapshot(store, TakeSnapshotId(arguments));
  return nullptr;
}

napi_value ApproximateSize(Arguments& arguments) {
  const uint32_t store = TakeStore(arguments);
  leveldb::Range range;
  range.start = arguments.Bytes();
  range.limit = arguments.Bytes();
  uint64_t size = 0;
  Lease(store).db().GetApproximateSizes(&range, 1, &size);
  return ToNumber(arguments.env, size);
}

napi_value Crc32c(Arguments& arguments) {
  const Slice bytes = arguments.Bytes();
  const size_t start = arguments.Integer(0, bytes.size());
  const size_t end = arguments.Integer(start, bytes.size());
  const uint32_t previous = arguments.Integer(0, UINT32_MAX);
  return ToNumber(arguments.env, leveldb::crc32c::Extend(previous, bytes.data() + start, end - start));
}

// Takes the lock that LevelDB takes on its LOCK file. False if another process has it.
napi_value LockFile(Arguments& arguments) {
  struct flock lock = {};
  lock.l_type = F_WRLCK;
  const bool locked = fcntl(arguments.Integer(0, INT32_MAX), F_SETLK, &lock) == 0;
  if (!locked && errno != EACCES && errno != EAGAIN) throw Failure{"LEVEL_IO_ERROR", strerror(errno)};
  return ToBoolean(arguments.env, locked);
}

// How many bytes into a buffer its first address lies that is a multiple of the given number.
napi_value AlignedOffset(Arguments& arguments) {
  const uintptr_t address = reinterpret_cast<uintptr_t>(arguments.Bytes().data());
  const uintptr_t alignment = arguments.Integer(1, UINT32_MAX);
  return ToNumber(arguments.env, (alignment - address % alignment) % alignment);
}

// glibc keeps what a thread has freed for that thread's later use. Other allocators give it back by themselves.
napi_value ReleaseFreeMemory([[maybe_unused]] Arguments& arguments) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  return nullptr;
}

// glibc starts out giving each large block back at once, and the kernel then clears its pages anew for the next write.
// These settings lie within the range that glibc moves through by itself.
void KeepLargeBlocks() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 24 << 20);
#endif
}

}  // namespace

void ExportCalls(napi_env env, napi_value exports) {
  KeepLargeBlocks();
  const std::pair<const char*, napi_callback> calls[] = {
      {"storeId", Callback<StoreId>},
      {"reserveRowCache", Callback<ReserveRowCache>},
      {"rowCacheBytes", Callback<RowCacheBytes>},
      {"get", Callback<Get>},
      {"read", Callback<Read>},
      {"scan", Callback<Scan>},
      {"write", Callback<Write>},
      {"writeAtOnce", Callback<WriteAtOnce>},
      {"takeSnapshot", Callback<TakeSnapshot>},
      {"releaseSnapshot", Callback<DropSnapshot>},
      {"approximateSize", Callback<ApproximateSize>},
      {"lockFile", Callback<LockFile>},
      {"alignedOffset", Callback<AlignedOffset>},
      {"crc32c", Callback<Crc32c>},
      {"releaseFreeMemory", Callback<ReleaseFreeMemory>},
      {"findIcu", Callback<FindIcu>},
      {"openCollator", Callback<OpenCollator>},
      {"collate", Callback<Collate>},
      {"sortKey", Callback<SortKey>},
  };
  for (const auto& [name, callback] : calls) {
    napi_value function;
    if (napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, nullptr, &function) != napi_ok) return;
    napi_set_named_property(env, exports, name, function);
  }
}

}  // namespace sherd
