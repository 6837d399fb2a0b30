#include "records.h"

#include <algorithm>
#include <utility>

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

constexpr size_t kSpareBytes = 512 * 1024;
constexpr int kMaxFalseAlarms = 32;
// So many documents are asked of memory at once, and their waits overlap.
constexpr size_t kFetchedTogether = 16;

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

// Looks for the first and the last byte of `part` at 16 places at once. glibc's `memmem` builds a table at each call, which
// for a short document takes longer than all else that a scan does with it.
bool Contains(Slice value, Slice part) {
  using Bytes = char __attribute__((vector_size(16)));
  if (value.size() < part.size()) return false;
  const size_t places = value.size() - part.size() + 1;
  const size_t last = part.size() - 1;
  size_t at = 0;
  for (int false_alarms = 0; at + sizeof(Bytes) <= places && false_alarms < kMaxFalseAlarms; at += sizeof(Bytes)) {
    Bytes firsts, lasts;
    std::memcpy(&firsts, value.data() + at, sizeof firsts);
    std::memcpy(&lasts, value.data() + at + last, sizeof lasts);
    const auto hits = (firsts == part[0]) & (lasts == part[last]);
    uint64_t halves[2];
    std::memcpy(halves, &hits, sizeof halves);
    if ((halves[0] | halves[1]) == 0) continue;
    for (size_t i = 0; i < sizeof(Bytes); i++) {
      if (!hits[i]) continue;
      if (std::memcmp(value.data() + at + i, part.data(), part.size()) == 0) return true;
      false_alarms++;
    }
  }
  // `memmem` takes linear time however the bytes repeat.
  if (places - at >= sizeof(Bytes)) return memmem(value.data() + at, value.size() - at, part.data(), part.size());
  for (; at < places; at++) {
    if (value[at] == part[0] && std::memcmp(value.data() + at, part.data(), part.size()) == 0) return true;
  }
  return false;
}

// Passing over a value spends steps, as leaving it out does.
struct Sieve {
  Slice containing;
  int64_t& steps_left;

  Slice Sift(Slice value) const {
    if (containing.empty() || Contains(value, containing)) return value;
    steps_left -= value.size() / kBytesPerStep;
    return Slice("\5\0\0\0", 5);
  }
};

// An entry whose document is gone, as while a range is being cleared, is left out.
bool AppendFetched(const Lease& lease, const leveldb::ReadOptions& options, Slice entry, Slice key,
                   const Sieve& sieve, Output& output) {
  struct Sink final : leveldb::ValueSink {
    Slice entry;
    const Sieve* sieve;
    Output* output;
    void assign(const char* bytes, size_t size) override { AppendRecord(entry, sieve->Sift(Slice(bytes, size)), *output); }
  } sink;
  sink.entry = entry;
  sink.sieve = &sieve;
  sink.output = &output;
  const leveldb::Status status = lease.rows().Get(lease.db(), options, lease.epoch(), key, sink);
  if (status.IsNotFound()) return false;
  lease.CheckRead(status);
  return true;
}

// How far the filling of a page has come.
struct Filling {
  const PageRequest& request;
  Output& output;
  uint32_t count = 0;
  size_t last_offset = 0;
  uint64_t live_bytes = 0;

  bool IsFull() const { return count == request.limit || output.size() >= request.max_bytes; }
};

// Each of these two adds records from the key at which `keys` stands, and gives the state of the walk after that. The walk
// is then at a key only if the page is full.
LiveKeys::State Copy(LiveKeys& keys, const Sieve& sieve, Filling& page) {
  const bool keys_only = page.request.flags & kKeysOnly;
  for (;;) {
    const Slice value = keys.value();
    page.live_bytes += keys.key().size() + value.size();
    page.last_offset = page.output.size();
    page.count++;
    if (keys_only) keys.steps_left -= value.size() / kBytesPerStep;
    AppendRecord(keys.key(), keys_only ? Slice() : sieve.Sift(value), page.output);
    if (page.IsFull()) keys.steps_left = kLookAheadSteps;
    if (keys.steps_left <= 0) return LiveKeys::State::kOutOfSteps;
    const LiveKeys::State state = keys.Advance();
    if (state != LiveKeys::State::kAtKey || page.IsFull()) return state;
  }
}

LiveKeys::State Fetch(const Lease& lease, const leveldb::ReadOptions& options, LiveKeys& keys, const Sieve& sieve,
                      Filling& page) {
  using State = LiveKeys::State;
  thread_local std::string entries[kFetchedTogether], document_keys[kFetchedTogether];
  for (State state = State::kAtKey;; ) {
    const size_t wanted = std::min<size_t>(kFetchedTogether, page.request.limit - page.count);
    size_t count = 0;
    for (;;) {
      entries[count].assign(keys.key().data(), keys.key().size());
      DocumentKeyOf(keys.key(), document_keys[count]);
      if (++count == wanted || (state = keys.Advance()) != State::kAtKey) break;
    }
    if (count > 1) lease.rows().Prefetch(document_keys, count);
    for (size_t i = 0; i < count; i++) {
      if (page.IsFull()) return State::kAtKey;
      const size_t offset = page.output.size();
      page.live_bytes += entries[i].size();
      if (AppendFetched(lease, options, entries[i], document_keys[i], sieve, page.output)) {
        page.count++;
        page.last_offset = offset;
      } else {
        keys.steps_left -= kStepsPerFetch;
      }
    }
    if (state != State::kAtKey) return state;
    if (page.IsFull()) keys.steps_left = kLookAheadSteps;
    if (keys.steps_left <= 0) return State::kOutOfSteps;
    if ((state = keys.Advance()) != State::kAtKey || page.IsFull()) return state;
  }
}

}  // namespace

void Output::Grow(size_t needed) {
  has_moved_ = true;
  // Most pages fit this memory, which is in the processor's cache and need not be copied to grow.
  if (std::exchange(may_use_spare_, false) && needed <= kSpareBytes) {
    thread_local const std::unique_ptr<char[]> spare(new char[kSpareBytes]);
    if (size_ > 0) std::memcpy(spare.get(), data_, size_);
    data_ = spare.get();
    capacity_ = kSpareBytes;
    return;
  }
  capacity_ = std::max({needed, capacity_ * 2, size_t{16 * 1024}});
  std::unique_ptr<char[]> grown(new char[capacity_]);
  if (size_ > 0) std::memcpy(grown.get(), data_, size_);
  owned_ = std::move(grown);
  data_ = owned_.get();
}

void ReadPage(const PageRequest& request, Output& output) {
  const bool reverse = request.flags & kReverse;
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
  Filling page{request, output};
  State state = keys.Advance();
  if (state == State::kAtKey) state = fetch ? Fetch(lease, options, keys, sieve, page) : Copy(keys, sieve, page);
  // An iterator steps over a damaged block as if it were empty. Only its status tells.
  lease.CheckRead(keys.status());
  const size_t records_end = output.size();
  if (state == State::kOutOfSteps && !page.IsFull()) {
    page.last_offset = records_end;
    AppendRecord(keys.key(), Slice(), output);
  }
  char* trailer = output.Extend(20);
  EncodeFixed32(trailer, page.count);
  EncodeFixed32(trailer + 4, state == State::kEnded ? kNoMore : page.last_offset);
  EncodeFixed32(trailer + 8, records_end);
  EncodeFixed32(trailer + 12, std::min<uint64_t>(page.live_bytes, INT32_MAX));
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
