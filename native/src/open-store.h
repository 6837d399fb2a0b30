// The databases that `level` has open, under numbers that any thread can use safely at any time.
#pragma once

#include <leveldb/db.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>

#include "gaps.h"
#include "row-cache.h"

namespace sherd {

// Thrown inside a call and turned into a JavaScript error with this `code` at its edge.
struct Failure {
  const char* code;
  std::string message;
};

struct OpenStore;

void AdoptStore(const std::string& folder, leveldb::DB* db);
// Waits for the calls under way, and refuses all later ones.
void RetireStore(const std::string& folder);
uint32_t FindStore(const std::string& folder);
void ReleaseSnapshot(uint32_t store, uint64_t snapshot);

// Keeps a store open, and a snapshot alive, for the length of one call. Throws if either is gone or the store stopped.
class Lease {
 public:
  explicit Lease(uint32_t store, uint64_t snapshot = 0);

  leveldb::DB& db() const;
  RowCache& rows() const;
  Gaps& gaps() const;
  // Keeps the row cache and the gaps true, so every write must go through it. Any error stops the store.
  void Write(const leveldb::WriteOptions& options, leveldb::WriteBatch& batch) const;
  // Null for the latest state.
  const leveldb::Snapshot* snapshot() const { return snapshot_.get(); }
  // The row cache serves this call for as long as its epoch is this one.
  RowCache::Epoch epoch() const;
  // Makes the rest of this call see one instant.
  void PinSnapshot();
  // Pins a snapshot beyond this call, under the number it returns.
  uint64_t KeepSnapshot();
  // Throws unless `status` is ok. Damage stops the store for every thread.
  void CheckRead(const leveldb::Status& status) const;

 private:
  // Throws unless `status` is ok. Any error stops the store for every thread.
  void CheckWrite(const leveldb::Status& status) const;

  // In this order, so that the snapshot goes while the lock still keeps the database open.
  std::shared_ptr<OpenStore> store_;
  std::shared_lock<std::shared_mutex> lock_;
  std::shared_ptr<const leveldb::Snapshot> snapshot_;
  // From just before the snapshot was taken.
  RowCache::Epoch snapshot_epoch_ = 0;
};

}  // namespace sherd
