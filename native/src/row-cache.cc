#include "row-cache.h"

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include <sys/mman.h>

#include "keyspace.h"
#include "util/coding.h"
#include "util/hash.h"

namespace sherd {
namespace {

using leveldb::Slice;

// The sizes of the key and the value, and the first epoch that is sure to see this value.
constexpr size_t kRowHeaderBytes = 16;
constexpr size_t kEpochAt = 8;
constexpr size_t kMaxRowBytes = 8 * 1024;
constexpr size_t kBucketSlots = 8;
constexpr size_t kRingBytesPerBucket = 2048;

uint32_t HashOf(Slice key) { return leveldb::Hash(key.data(), key.size(), 0) * 0x9e3779b1u; }
uint64_t PositionIn(uint64_t slot) { return (slot >> 8) - 1; }

// State is written often and read seldom, and an index entry is never read alone.
bool IsKept(Slice key) { return !IsStateKey(key) && !IsIndexEntry(key); }

// The lines of the value then need not wait for those of the key.
void PrefetchRow(const char* row) {
  for (size_t at = 0; at < 448; at += 64) __builtin_prefetch(row + at);
}

// Rows are fetched at random, and with small pages each fetch would also miss the TLB. It is only advice.
void AskForHugePages([[maybe_unused]] void* memory, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr uintptr_t kHugePageBytes = 2 << 20;
  const uintptr_t start = (reinterpret_cast<uintptr_t>(memory) | (kHugePageBytes - 1)) + 1;
  const uintptr_t end = (reinterpret_cast<uintptr_t>(memory) + bytes) & ~(kHugePageBytes - 1);
  if (start < end) madvise(reinterpret_cast<void*>(start), end - start, MADV_HUGEPAGE);
#endif
}

}  // namespace

void RowCache::Reserve(size_t bytes) {
  const std::lock_guard<std::mutex> guard(mutex_);
  const size_t buckets = bytes / (kRingBytesPerBucket + kBucketSlots * sizeof(uint64_t));
  if (buckets_ > 0 || buckets * kRingBytesPerBucket < kMaxRowBytes) return;
  // The system gives the pages only as they are used.
  ring_.reset(static_cast<char*>(std::malloc(buckets * kRingBytesPerBucket)));
  slots_.reset(static_cast<uint64_t*>(std::calloc(buckets * kBucketSlots, sizeof(uint64_t))));
  if (!ring_ || !slots_) return;
  buckets_ = buckets;
  ring_bytes_ = buckets * kRingBytesPerBucket;
  AskForHugePages(ring_.get(), ring_bytes_);
  AskForHugePages(slots_.get(), buckets * kBucketSlots * sizeof(uint64_t));
}

size_t RowCache::used_bytes() {
  const std::lock_guard<std::mutex> guard(mutex_);
  return std::min<uint64_t>(head_, ring_bytes_);
}

RowCache::Epoch RowCache::epoch() {
  const std::lock_guard<std::mutex> guard(mutex_);
  return epoch_;
}

bool RowCache::IsLive(uint64_t slot) const { return slot != 0 && head_ - PositionIn(slot) <= ring_bytes_; }

uint64_t* RowCache::BucketOf(uint32_t hash) const { return slots_.get() + (hash * uint64_t{buckets_} >> 32) * kBucketSlots; }

uint64_t* RowCache::Find(Slice key, uint32_t hash) {
  if (head_ == 0) return nullptr;
  uint64_t* bucket = BucketOf(hash);
  for (uint64_t* slot = bucket; slot < bucket + kBucketSlots; slot++) {
    if (static_cast<uint8_t>(*slot) != static_cast<uint8_t>(hash) || !IsLive(*slot)) continue;
    const char* row = ring_.get() + PositionIn(*slot) % ring_bytes_;
    PrefetchRow(row);
    if (Slice(row + kRowHeaderBytes, leveldb::DecodeFixed32(row)) == key) return slot;
  }
  return nullptr;
}

void RowCache::Insert(Slice key, uint32_t hash, Slice value, Epoch since) {
  const size_t size = kRowHeaderBytes + key.size() + value.size();
  if (buckets_ == 0 || size > kMaxRowBytes || Find(key, hash)) return;
  const size_t room = ring_bytes_ - head_ % ring_bytes_;
  if (room < size) head_ += room;
  char* row = ring_.get() + head_ % ring_bytes_;
  leveldb::EncodeFixed32(row, key.size());
  leveldb::EncodeFixed32(row + 4, value.size());
  leveldb::EncodeFixed64(row + kEpochAt, since);
  std::copy_n(key.data(), key.size(), row + kRowHeaderBytes);
  std::copy_n(value.data(), value.size(), row + kRowHeaderBytes + key.size());
  uint64_t* bucket = BucketOf(hash);
  *std::min_element(bucket, bucket + kBucketSlots) = (head_ + 1) << 8 | static_cast<uint8_t>(hash);
  head_ += size;
}

bool RowCache::Overwrite(const Row& row, Epoch since) {
  if (!IsLive(row.old_slot)) return false;
  char* old = ring_.get() + PositionIn(row.old_slot) % ring_bytes_;
  if (leveldb::DecodeFixed32(old + 4) != row.value.size()) return false;
  leveldb::EncodeFixed64(old + kEpochAt, since);
  std::copy_n(row.value.data(), row.value.size(), old + kRowHeaderBytes + row.key.size());
  uint64_t* bucket = BucketOf(row.hash);
  *std::min_element(bucket, bucket + kBucketSlots) = row.old_slot;
  return true;
}

void RowCache::Replace(std::vector<Row>& rows, Epoch alone_since) {
  constexpr size_t kRowsPerLock = 32;
  for (size_t first = 0; first < rows.size(); first += kRowsPerLock) {
    const size_t end = std::min(rows.size(), first + kRowsPerLock);
    const std::lock_guard<std::mutex> guard(mutex_);
    for (size_t i = first; i < end; i++) __builtin_prefetch(BucketOf(rows[i].hash));
    for (size_t i = first; i < end; i++) {
      Row& row = rows[i];
      if (uint64_t* slot = Find(row.key, row.hash)) row.old_slot = std::exchange(*slot, 0);
      if (row.value.empty() || alone_since != epoch_) continue;
      if (!Overwrite(row, epoch_ + 1)) Insert(row.key, row.hash, row.value, epoch_ + 1);
    }
  }
}

void RowCache::Prefetch(const std::string* keys, size_t count) {
  uint32_t hashes[64];
  count = std::min(count, std::size(hashes));
  for (size_t i = 0; i < count; i++) hashes[i] = HashOf(keys[i]);
  const std::lock_guard<std::mutex> guard(mutex_);
  if (head_ == 0) return;
  for (size_t i = 0; i < count; i++) __builtin_prefetch(BucketOf(hashes[i]));
  for (size_t i = 0; i < count; i++) {
    const uint64_t* bucket = BucketOf(hashes[i]);
    for (const uint64_t* slot = bucket; slot < bucket + kBucketSlots; slot++) {
      if (static_cast<uint8_t>(*slot) == static_cast<uint8_t>(hashes[i]) && IsLive(*slot)) {
        PrefetchRow(ring_.get() + PositionIn(*slot) % ring_bytes_);
      }
    }
  }
}

leveldb::Status RowCache::Get(leveldb::DB& db, const leveldb::ReadOptions& options, Epoch epoch, Slice key,
                              leveldb::ValueSink& sink) {
  if (!IsKept(key)) return db.Get(options, key, &sink);
  const uint32_t hash = HashOf(key);
  {
    const std::lock_guard<std::mutex> guard(mutex_);
    const uint64_t* slot = fills_ == 0 ? Find(key, hash) : nullptr;
    const char* row = slot ? ring_.get() + PositionIn(*slot) % ring_bytes_ : nullptr;
    if (row && leveldb::DecodeFixed64(row + kEpochAt) <= epoch) {
      sink.assign(row + kRowHeaderBytes + key.size(), leveldb::DecodeFixed32(row + 4));
      return leveldb::Status::OK();
    }
  }
  struct Keeper final : leveldb::ValueSink {
    Keeper(RowCache& cache, Epoch epoch, Slice key, uint32_t hash, leveldb::ValueSink& sink)
        : cache(cache), epoch(epoch), key(key), hash(hash), sink(sink) {}
    void assign(const char* bytes, size_t size) override {
      {
        const std::lock_guard<std::mutex> guard(cache.mutex_);
        if (epoch == cache.epoch_ && cache.writes_ == 0) cache.Insert(key, hash, Slice(bytes, size), epoch);
      }
      // Last, because the caller's output could overlap the key.
      sink.assign(bytes, size);
    }
    RowCache& cache;
    const Epoch epoch;
    const Slice key;
    const uint32_t hash;
    leveldb::ValueSink& sink;
  } keeper(*this, epoch, key, hash, sink);
  return db.Get(options, key, options.fill_cache ? &keeper : &sink);
}

leveldb::Status RowCache::Write(leveldb::DB& db, const leveldb::WriteOptions& options, leveldb::WriteBatch& batch) {
  struct Collector final : leveldb::WriteBatch::Handler {
    void Put(const Slice& key, const Slice& value) override {
      if (IsKept(key)) rows.push_back({key, value, HashOf(key)});
    }
    void Delete(const Slice& key) override { Put(key, Slice()); }
    std::vector<Row> rows;
  } changed;
  changed.rows.reserve(64);
  leveldb::Status status = batch.Iterate(&changed);
  if (!status.ok()) return status;
  std::unique_lock<std::mutex> lock(mutex_);
  epoch_++;
  const Epoch alone_since = ++writes_ == 1 ? epoch_ : 0;
  lock.unlock();
  // Epoch 0 is over once any write has begun, so under it rows are only taken out.
  Replace(changed.rows, 0);
  status = db.Write(options, &batch);
  lock.lock();
  fills_++;
  lock.unlock();
  if (status.ok()) Replace(changed.rows, alone_since);
  lock.lock();
  fills_--;
  writes_--;
  epoch_++;
  return status;
}

}  // namespace sherd
