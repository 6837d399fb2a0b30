#include "records.h"

#include <algorithm>
#include <optional>

#include "keyspace.h"
#include "util/coding.h"

namespace sherd {
namespace {

using leveldb::DecodeFixed32;
using leveldb::EncodeFixed32;
using leveldb::Slice;

constexpr size_t kHeaderBytes = 8;
constexpr uint32_t kDeleted = 0xffffffff;
constexpr uint32_t kNoMore = 0xffffffff;

constexpr uint8_t kLongLocator = 0xff;

// An index entry ends with its document's locator and the length of that.
void DocumentKeyOf(Slice entry, std::string& key) {
  const auto malformed = [] { return Failure{"ERR_INVALID_ARG_VALUE", "Only index entries have documents to fetch"}; };
  if (entry.size() <= kIndexPrefixBytes || entry[kCollectionPrefixBytes] != kIndexesTag) throw malformed();
  size_t end = entry.size() - 1;
  size_t length = static_cast<uint8_t>(entry[end]);
  if (length == kLongLocator) {
    end -= 4;
    length = DecodeFixed32(entry.data() + end);
  }
  if (end < kIndexPrefixBytes || length > end - kIndexPrefixBytes) throw malformed();
  key.assign(entry.data(), kCollectionPrefixBytes);
  key.push_back(kDocumentsTag);
  key.append(entry.data() + end - length, length);
}

void AppendRecord(Slice key, Slice value, Output& output) {
  char* at = output.Extend(kHeaderBytes + key.size() + value.size());
  EncodeFixed32(at, key.size());
  EncodeFixed32(at + 4, value.size());
  std::memcpy(at + kHeaderBytes, key.data(), key.size());
  std::memcpy(at + kHeaderBytes + key.size(), value.data(), value.size());
}

void Prefetch(Slice value) {
  constexpr size_t kLineBytes = 64, kAheadBytes = 1536;
  const uintptr_t ahead = reinterpret_cast<uintptr_t>(value.data()) + kAheadBytes;
  for (size_t at = 0; at <= std::min(value.size(), kAheadBytes); at += kLineBytes) {
    __builtin_prefetch(reinterpret_cast<const void*>(ahead + at));
  }
}

// An entry whose document is gone, as while a range is being cleared, is left out.
bool AppendFetched(const Lease& lease, const leveldb::ReadOptions& options, std::optional<RowCache::Epoch> epoch,
                   Slice entry, Output& output) {
  struct Sink final : leveldb::ValueSink {
    Slice entry;
    Output* output;
    void assign(const char* bytes, size_t size) override { AppendRecord(entry, Slice(bytes, size), *output); }
  } sink;
  sink.entry = entry;
  sink.output = &output;
  thread_local std::string key;
  DocumentKeyOf(entry, key);
  const leveldb::Status status =
      epoch ? lease.rows().Get(lease.db(), options, *epoch, key, sink) : lease.db().Get(options, key, &sink);
  if (status.IsNotFound()) return false;
  lease.CheckRead(status);
  return true;
}

}  // namespace

void Output::Grow(size_t needed) {
  capacity_ = std::max({needed, capacity_ * 2, size_t{16 * 1024}});
  std::unique_ptr<char[]> grown(new char[capacity_]);
  if (size_ > 0) std::memcpy(grown.get(), data_, size_);
  owned_ = std::move(grown);
  data_ = owned_.get();
}

void ReadPage(const PageRequest& request, Output& output) {
  const bool reverse = request.flags & kReverse;
  const bool keys_only = request.flags & kKeysOnly;
  const bool fetch = request.flags & kFetch;
  Lease lease(request.store, request.snapshot);
  // The row cache knows only the latest state.
  const auto epoch = fetch && request.snapshot == 0 ? std::optional(lease.rows().epoch()) : std::nullopt;
  if (fetch) lease.PinSnapshot();
  // Copied, because the caller's output could overlap its bounds.
  const std::string bounds = request.start.ToString().append(request.end.data(), request.end.size());
  const Slice start(bounds.data(), request.start.size());
  const Slice end(bounds.data() + start.size(), request.end.size());
  leveldb::ReadOptions options;
  options.snapshot = lease.snapshot();
  options.fill_cache = request.flags & kFillCache;
  options.lower_bound = &start;
  options.upper_bound = &end;

  const std::unique_ptr<leveldb::Iterator> iterator(lease.db().NewIterator(options));
  uint32_t count = 0;
  size_t last_offset = 0;
  reverse ? iterator->SeekToLast() : iterator->Seek(start);
  while (iterator->Valid() && count < request.limit && output.size() < request.max_bytes) {
    const size_t offset = output.size();
    // The next records lie behind this one in their block. Asking for them early hides the wait for memory.
    if (!fetch && !reverse) Prefetch(iterator->value());
    if (!fetch) AppendRecord(iterator->key(), keys_only ? Slice() : iterator->value(), output);
    if (!fetch || AppendFetched(lease, options, epoch, iterator->key(), output)) {
      count++;
      last_offset = offset;
    }
    reverse ? iterator->Prev() : iterator->Next();
  }
  // An iterator steps over a damaged block as if it were empty. Only its status tells.
  lease.CheckRead(iterator->status());
  char* trailer = output.Extend(8);
  EncodeFixed32(trailer, count);
  EncodeFixed32(trailer + 4, iterator->Valid() ? last_offset : kNoMore);
}

void Unpack(Slice packed, leveldb::WriteBatch& batch) {
  const auto malformed = [] { return Failure{"ERR_INVALID_ARG_VALUE", "A packed record is cut short"}; };
  while (!packed.empty()) {
    if (packed.size() < kHeaderBytes) throw malformed();
    const uint64_t key_bytes = DecodeFixed32(packed.data());
    const uint32_t value_field = DecodeFixed32(packed.data() + 4);
    const uint64_t value_bytes = value_field == kDeleted ? 0 : value_field;
    packed.remove_prefix(kHeaderBytes);
    if (key_bytes + value_bytes > packed.size()) throw malformed();
    const Slice key(packed.data(), key_bytes);
    value_field == kDeleted ? batch.Delete(key) : batch.Put(key, Slice(packed.data() + key_bytes, value_bytes));
    packed.remove_prefix(key_bytes + value_bytes);
  }
}

}  // namespace sherd
