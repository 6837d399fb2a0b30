#include "live-keys.h"

#include "db/snapshot.h"
#include "util/random.h"

namespace sherd {
namespace {

using leveldb::Slice;

// A seek costs about as much as this many steps, so it pays for getting past more versions of one key, or a gap.
constexpr int kStepsPerSeek = 16;
constexpr int kLeastGapKeys = 2 * kStepsPerSeek;

size_t SizeOf(const leveldb::Iterator& entries) { return entries.key().size() + entries.value().size(); }

// LevelDB merges tables that reads keep meeting together. It learns of those from a sample of the bytes that are read.
void SampleRead(leveldb::DBImpl& db, Slice internal_key, size_t bytes) {
  thread_local int64_t bytes_left = leveldb::config::kReadBytesPeriod;
  if ((bytes_left -= bytes) > 0) return;
  thread_local leveldb::Random random(1);
  bytes_left = random.Uniform(2 * leveldb::config::kReadBytesPeriod);
  db.RecordReadSample(internal_key);
}

}  // namespace

LiveKeys::LiveKeys(const Lease& lease, const leveldb::ReadOptions& options, bool reverse, bool is_survey, int64_t steps)
    : steps_left(steps),
      db_(static_cast<leveldb::DBImpl&>(lease.db())),
      gaps_(lease.gaps()),
      start_(*options.lower_bound),
      end_(*options.upper_bound),
      reverse_(reverse),
      is_survey_(is_survey),
      epoch_(gaps_.epoch()) {
  leveldb::SequenceNumber latest;
  uint32_t unused_seed;
  entries_.reset(db_.NewInternalIterator(options, &latest, &unused_seed));
  sequence_ = options.snapshot ? static_cast<const leveldb::SnapshotImpl*>(options.snapshot)->number_ : latest;
  sees_latest_ = sequence_ == latest;
}

LiveKeys::State LiveKeys::Advance() {
  if (!has_begun_) {
    reverse_ ? SeekBefore(end_) : Seek(start_, leveldb::kMaxSequenceNumber);
    // The seek has read a block of each table.
    if (Parse()) SampleRead(db_, entries_->key(), 8 * 1024);
    has_begun_ = true;
  } else if (!reverse_) {
    LeaveKey();
  }
  State state = State::kEnded;
  int64_t dead_keys = 0;
  while (is_at_entry_) {
    // `key_` is the last live key, if there was one.
    if (dead_keys == 0) last_live_.swap(key_);
    key_.assign(entry_.user_key.data(), entry_.user_key.size());
    if (reverse_ ? VisitBackward() : VisitForward()) {
      state = State::kAtKey;
      break;
    }
    if (steps_left <= 0 && is_at_entry_) {
      state = State::kOutOfSteps;
      break;
    }
    if (++dead_keys % kStepsPerSeek == 0 && !is_survey_) JumpGap();
  }
  // An iterator steps over a damaged block as if it were empty.
  if (dead_keys >= kLeastGapKeys && sees_latest_ && status().ok()) RecordGap(state);
  has_live_ = true;
  return state;
}

inline bool LiveKeys::Parse() {
  if (!entries_->Valid()) return is_at_entry_ = false;
  if (!leveldb::ParseInternalKey(entries_->key(), &entry_)) {
    status_ = leveldb::Status::Corruption("a key in a table is malformed");
    return is_at_entry_ = false;
  }
  return is_at_entry_ = reverse_ ? entry_.user_key.compare(start_) >= 0 : entry_.user_key.compare(end_) < 0;
}

void LiveKeys::Seek(Slice key, leveldb::SequenceNumber sequence) {
  scratch_.clear();
  leveldb::AppendInternalKey(&scratch_, leveldb::ParsedInternalKey(key, sequence, leveldb::kValueTypeForSeek));
  entries_->Seek(scratch_);
  if (has_begun_) steps_left -= kStepsPerSeek;
}

void LiveKeys::SeekBefore(Slice key) {
  Seek(key, leveldb::kMaxSequenceNumber);
  entries_->Valid() ? entries_->Prev() : entries_->SeekToLast();
  // A write to the buffer may have come in between the two moves.
  while (entries_->Valid() && leveldb::ExtractUserKey(entries_->key()).compare(key) >= 0) entries_->Prev();
}

void LiveKeys::CountDead(size_t bytes) {
  dead_bytes += bytes;
  steps_left -= 1 + bytes / kBytesPerStep;
}

inline bool LiveKeys::VisitForward() {
  for (int newer = 1; entry_.sequence > sequence_; newer++) {
    steps_left -= 1 + SizeOf(*entries_) / kBytesPerStep;
    newer == kStepsPerSeek ? Seek(key_, sequence_) : entries_->Next();
    if (!IsAtSameKey()) return false;
  }
  const size_t bytes = SizeOf(*entries_);
  SampleRead(db_, entries_->key(), bytes);
  if (entry_.type == leveldb::kTypeValue) return true;
  CountDead(bytes);
  LeaveKey();
  return false;
}

inline void LiveKeys::LeaveKey() {
  entries_->Next();
  for (int older = 1; IsAtSameKey(); older++) {
    CountDead(SizeOf(*entries_));
    // No entry has the sequence number 0.
    older == kStepsPerSeek ? Seek(key_, 0) : entries_->Next();
  }
}

// Backwards the versions come oldest first, so the last one that the reader may see decides.
bool LiveKeys::VisitBackward() {
  size_t live_bytes = 0;
  const auto take = [&] {
    const size_t bytes = SizeOf(*entries_);
    SampleRead(db_, entries_->key(), bytes);
    if (entry_.sequence > sequence_) return void(steps_left -= 1 + bytes / kBytesPerStep);
    if (live_bytes > 0) CountDead(live_bytes);
    live_bytes = entry_.type == leveldb::kTypeValue ? bytes : 0;
    if (live_bytes == 0) return CountDead(bytes);
    value_.assign(entries_->value().data(), entries_->value().size());
  };
  for (int versions = 0; versions < kStepsPerSeek; versions++) {
    take();
    entries_->Prev();
    if (!IsAtSameKey()) return live_bytes > 0;
  }
  Seek(key_, sequence_);
  if (IsAtSameKey()) take();
  SeekBefore(key_);
  Parse();
  return live_bytes > 0;
}

void LiveKeys::JumpGap() {
  std::string edge;
  if (!is_at_entry_ || !gaps_.FindEdge(entry_.user_key, sequence_, reverse_, edge)) return;
  reverse_ ? SeekBefore(edge) : Seek(edge, leveldb::kMaxSequenceNumber);
  Parse();
}

// The gap ends with the keys that were passed, even at the span's end, so that rising keys need not be cut out of it.
void LiveKeys::RecordGap(State state) {
  const bool includes_key = state != State::kAtKey;
  if (reverse_) {
    gaps_.Add(includes_key ? key_ : key_ + '\0', has_live_ ? last_live_ : end_.ToString(), sequence_, epoch_);
  } else {
    gaps_.Add(has_live_ ? last_live_ + '\0' : start_.ToString(), includes_key ? key_ + '\0' : key_, sequence_, epoch_);
  }
}

}  // namespace sherd
