// Packed records, as docs/internals/disk-format.md describes them, on their way out of and into LevelDB.
#pragma once

#include <leveldb/write_batch.h>

#include <cstring>

#include "open-store.h"

namespace sherd {

// Collects bytes in the caller's memory, and moves to its own once they no longer fit.
class Output final : public leveldb::ValueSink {
 public:
  Output() = default;
  // Only for a call that is done with its output before its thread makes another.
  Output(char* borrowed, size_t capacity) : data_(borrowed), capacity_(capacity), may_use_spare_(true) {}

  char* data() const { return data_; }
  size_t size() const { return size_; }
  bool moved() const { return has_moved_; }

  // Gives the address of `bytes` more, valid until the next call.
  char* Extend(size_t bytes) {
    if (bytes > capacity_ - size_) Grow(size_ + bytes);
    size_ += bytes;
    return data_ + size_ - bytes;
  }

  // Appends, despite the name that LevelDB gives it.
  void assign(const char* bytes, size_t size) override {
    if (size > 0) std::memcpy(Extend(size), bytes, size);
  }

 private:
  void Grow(size_t needed);

  char* data_ = nullptr;
  size_t capacity_ = 0;
  size_t size_ = 0;
  bool may_use_spare_ = false, has_moved_ = false;
  std::unique_ptr<char[]> owned_;
};

enum ReadFlag : uint32_t { kReverse = 1, kKeysOnly = 2, kFetch = 4, kFillCache = 8, kSurvey = 16, kAllReadFlags = 31 };

struct PageRequest {
  uint32_t store;
  uint64_t snapshot;
  leveldb::Slice start;
  leveldb::Slice end;
  uint32_t flags;
  uint32_t limit;
  uint32_t max_bytes;
  // Bounds the work on what does not go into the page: deleted keys, old versions and omitted values.
  uint32_t max_steps;
  // A value that lacks these bytes is replaced by an empty BSON document.
  leveldb::Slice containing;
};

// Appends the records, and then the trailer that packages/storage/src/page.ts describes.
void ReadPage(const PageRequest& request, Output& output);

// Throws if `packed` is not a whole number of records.
void Unpack(leveldb::Slice packed, leveldb::WriteBatch& batch);

}  // namespace sherd
