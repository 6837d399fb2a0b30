// The latest values of recently used keys. A hit costs two fetches from memory, where LevelDB's own search needs dozens.
// Without it, a get of one of 300,000 documents takes 0.7 µs longer: 6% of the server's time for `read`.
#pragma once

#include <leveldb/db.h>
#include <leveldb/write_batch.h>

#include <cstdlib>
#include <memory>
#include <mutex>
#include <vector>

namespace sherd {

// A write takes its keys out before it reaches the database and puts them in after, and no read puts anything in
// meanwhile. So whatever is found is what the database holds at that moment, and has held since the row's epoch: a
// snapshot from then on can use it too. The oldest rows make room for new ones.
class RowCache {
 public:
  // Changes when a write begins and when it ends.
  using Epoch = uint64_t;

  // Call at most once. Until then nothing is kept.
  void Reserve(size_t bytes);
  size_t used_bytes();
  Epoch epoch();

  // Has the processor load these keys' rows side by side, which `Get` would wait for one after another.
  void Prefetch(const std::string* keys, size_t count);

  // Reads `key` as it was at `epoch`. Without a snapshot that must be now; with one, it must have been taken since.
  leveldb::Status Get(leveldb::DB& db, const leveldb::ReadOptions& options, Epoch epoch, leveldb::Slice key,
                      leveldb::ValueSink& sink);
  leveldb::Status Write(leveldb::DB& db, const leveldb::WriteOptions& options, leveldb::WriteBatch& batch);

 private:
  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };

  // With no value, the key is deleted.
  struct Row {
    leveldb::Slice key;
    leveldb::Slice value;
    uint32_t hash;
    // What pointed at its old row, which a new value of the same size is written over.
    uint64_t old_slot = 0;
  };

  // These five need the mutex.
  uint64_t* BucketOf(uint32_t hash) const;
  // The slot that points at the key's row, or null.
  uint64_t* Find(leveldb::Slice key, uint32_t hash);
  void Insert(leveldb::Slice key, uint32_t hash, leveldb::Slice value, Epoch since);
  bool Overwrite(const Row& row, Epoch since);
  bool IsLive(uint64_t slot) const;

  // Takes the keys out, and puts their values in if no other write has overlapped the one that began at `alone_since`.
  void Replace(std::vector<Row>& rows, Epoch alone_since);

  std::mutex mutex_;
  Epoch epoch_ = 0;
  int writes_ = 0;
  // Writes that are putting their rows in. Nothing is found meanwhile, since a batch may set a key twice.
  int fills_ = 0;
  // Rows lie back to back in a ring. A position counts all bytes ever appended, so an overwritten one is recognised.
  std::unique_ptr<char, Free> ring_;
  size_t ring_bytes_ = 0;
  uint64_t head_ = 0;
  // Buckets of slots. A slot is 0, or a row's position plus one, above a byte of its key's hash.
  std::unique_ptr<uint64_t, Free> slots_;
  size_t buckets_ = 0;
};

}  // namespace sherd
