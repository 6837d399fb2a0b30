// Walks the live keys of a span, in one direction and within a bound on steps. LevelDB's own iterator has no such
// bound: a single call of it steps over any number of deleted keys and old versions.
#pragma once

#include <memory>
#include <string>

#include "db/db_impl.h"
#include "open-store.h"

namespace sherd {

// Passing this many bytes without giving them to the caller counts as one more step.
constexpr size_t kBytesPerStep = 256;

class LiveKeys {
 public:
  enum class State { kAtKey, kEnded, kOutOfSteps };

  // `options` has the bounds, and must outlive this. A survey steps through gaps, to measure them.
  LiveKeys(const Lease& lease, const leveldb::ReadOptions& options, bool reverse, bool is_survey, int64_t steps);

  // Moves to the first live key, or on to the next. Call it again only after kAtKey.
  State Advance();
  // After kOutOfSteps, this is the last key that was passed. The walk always passes at least one.
  leveldb::Slice key() const { return key_; }
  leveldb::Slice value() const { return reverse_ ? leveldb::Slice(value_) : entries_->value(); }
  leveldb::Status status() const { return status_.ok() ? entries_->status() : status_; }

  int64_t steps_left;
  // The size of the deletions and old versions that were passed.
  uint64_t dead_bytes = 0;

 private:
  // Whether `entries_` is at an entry within the bounds, which is then `entry_`.
  bool Parse();
  bool IsAtSameKey() { return Parse() && entry_.user_key == leveldb::Slice(key_); }
  void Seek(leveldb::Slice key, leveldb::SequenceNumber sequence);
  void SeekBefore(leveldb::Slice key);
  void CountDead(size_t bytes);
  // Each takes the key of `entry_`, and tells whether it is live. Only a forward walk stays on a live key's entry.
  bool VisitForward();
  bool VisitBackward();
  void LeaveKey();
  void JumpGap();
  void RecordGap(State state);

  leveldb::DBImpl& db_;
  Gaps& gaps_;
  const leveldb::Slice start_, end_;
  const bool reverse_, is_survey_;
  const uint64_t epoch_;
  leveldb::SequenceNumber sequence_;
  bool sees_latest_;
  // All versions of all keys, the newest version of a key first.
  std::unique_ptr<leveldb::Iterator> entries_;
  leveldb::ParsedInternalKey entry_;
  leveldb::Status status_;
  bool is_at_entry_ = false, has_begun_ = false;
  std::string key_, value_, scratch_;
  // The last live key, from which a run of dead ones began.
  std::string last_live_;
  bool has_live_ = false;
};

}  // namespace sherd
