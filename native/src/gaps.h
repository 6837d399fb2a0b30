// Spans that a read has found to hold nothing but deleted keys, so that later reads jump over them. Without this, taking
// the first entry of a queue would step over every entry that was ever taken, until a compaction removed those.
#pragma once

#include <leveldb/write_batch.h>

#include <atomic>
#include <map>
#include <mutex>
#include <string>

namespace sherd {

// A gap has no live key at its sequence number or any later one: a write cuts its keys out before they become visible.
class Gaps {
 public:
  // Read it before the state in which a gap is then found.
  uint64_t epoch() const { return epoch_; }

  // Records that [start, end) was empty at `sequence`, the latest. It does nothing if a write has run since `epoch`.
  void Add(std::string start, std::string end, uint64_t sequence, uint64_t epoch);
  // Gives the start or the end of the gap around `key`, if there is one for a reader at `sequence`.
  bool FindEdge(leveldb::Slice key, uint64_t sequence, bool wants_start, std::string& edge);

  // Every write must lie between these two.
  void BeginWrite(const leveldb::WriteBatch& batch);
  void EndWrite();

 private:
  struct Gap {
    std::string end;
    uint64_t sequence;
    // An epoch.
    uint64_t last_use;
  };
  struct Order {
    using is_transparent = void;
    bool operator()(leveldb::Slice a, leveldb::Slice b) const { return a.compare(b) < 0; }
  };
  using ByStart = std::map<std::string, Gap, Order>;

  // These three need the mutex.
  ByStart::iterator Around(leveldb::Slice key);
  void CutOut(leveldb::Slice key);
  void Insert(std::string start, Gap gap);

  std::mutex mutex_;
  // Changes when a write begins and when it ends.
  std::atomic<uint64_t> epoch_{0};
  int writes_ = 0;
  // They do not overlap.
  ByStart gaps_;
};

}  // namespace sherd
