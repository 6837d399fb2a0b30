#include "records.h"

#include <algorithm>

#include "keyspace.h"
#include "live-keys.h"
#include "util/coding.h"

namespace sherd {
namespace {

using leveldb::DecodeFixed32;
using leveldb::EncodeFixed32;
using leveldb::Slice;

constexpr size_t kHeaderBytes = 8;
constexpr uint32_t kDeleted = 0xffffffff;
constexpr uint32_t kNoMore = 0xffffffff;
constexpr int kStepsPerFetch = 16;
// A full page looks this far for a further key, to spare its caller a read that would find none.
constexpr int kLookAheadSteps = 16;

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

// Passing over a value spends steps, as leaving it out does.
struct Sieve {
  Slice containing;
  int64_t& steps_left;

  Slice Sift(Slice value) const {
    if (containing.empty() || memmem(value.data(), value.size(), containing.data(), containing.size())) return value;
    steps_left -= value.size() / kBytesPerStep;
    return Slice("\5\0\0\0", 5);
  }
};

// An entry whose document is gone, as while a range is being cleared, is left out.
bool AppendFetched(const Lease& lease, const leveldb::ReadOptions& options, Slice entry, const Sieve& sieve,
                   Output& output) {
  struct Sink final : leveldb::ValueSink {
    Slice entry;
    const Sieve* sieve;
    Output* output;
    void assign(const char* bytes, size_t size) override { AppendRecord(entry, sieve->Sift(Slice(bytes, size)), *output); }
  } sink;
  sink.entry = entry;
  sink.sieve = &sieve;
  sink.output = &output;
  thread_local std::string key;
  DocumentKeyOf(entry, key);
  const leveldb::Status status = lease.rows().Get(lease.db(), options, lease.epoch(), key, sink);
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

  using State = LiveKeys::State;
  LiveKeys keys(lease, options, reverse, request.flags & kSurvey, request.max_steps);
  const Sieve sieve{request.containing, keys.steps_left};
  uint32_t count = 0;
  uint64_t live_bytes = 0;
  size_t last_offset = 0;
  bool is_full = false;
  State state;
  while ((state = keys.Advance()) == State::kAtKey && !is_full) {
    const size_t offset = output.size();
    const Slice value = keys.value();
    live_bytes += keys.key().size() + value.size();
    if (keys_only) keys.steps_left -= value.size() / kBytesPerStep;
    if (!fetch) AppendRecord(keys.key(), keys_only ? Slice() : sieve.Sift(value), output);
    if (!fetch || AppendFetched(lease, options, keys.key(), sieve, output)) {
      count++;
      last_offset = offset;
    } else {
      keys.steps_left -= kStepsPerFetch;
    }
    is_full = count == request.limit || output.size() >= request.max_bytes;
    if (is_full) {
      keys.steps_left = kLookAheadSteps;
    } else if (keys.steps_left <= 0) {
      state = State::kOutOfSteps;
      break;
    }
  }
  // An iterator steps over a damaged block as if it were empty. Only its status tells.
  lease.CheckRead(keys.status());
  const size_t records_end = output.size();
  if (state == State::kOutOfSteps && !is_full) {
    last_offset = records_end;
    AppendRecord(keys.key(), Slice(), output);
  }
  char* trailer = output.Extend(20);
  EncodeFixed32(trailer, count);
  EncodeFixed32(trailer + 4, state == State::kEnded ? kNoMore : last_offset);
  EncodeFixed32(trailer + 8, records_end);
  EncodeFixed32(trailer + 12, std::min<uint64_t>(live_bytes, INT32_MAX));
  EncodeFixed32(trailer + 16, std::min<uint64_t>(keys.dead_bytes, INT32_MAX));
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
