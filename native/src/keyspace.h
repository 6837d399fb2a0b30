// What the engine knows of the layout of keys, which packages/storage/src/keyspace.ts defines.
#pragma once

#include <leveldb/slice.h>

#include <algorithm>

namespace sherd {

constexpr char kCollectionTag = 2;
constexpr size_t kCollectionPrefixBytes = 5;
constexpr size_t kIndexPrefixBytes = 10;
constexpr char kDocumentsTag = 0;
constexpr char kIndexesTag = 1;

// Replication's own records and a role's state.
inline bool IsStateKey(leveldb::Slice key) { return key.empty() || static_cast<unsigned char>(key[0]) < kCollectionTag; }

inline bool IsIndexEntry(leveldb::Slice key) {
  return key.size() > kIndexPrefixBytes && key[0] == kCollectionTag && key[kCollectionPrefixBytes] == kIndexesTag;
}

// Names a run of keys that are written in a pattern of their own: all state, a collection's documents, or its indexes.
inline leveldb::Slice SectionOf(leveldb::Slice key) {
  if (IsStateKey(key)) return leveldb::Slice();
  return leveldb::Slice(key.data(), key[0] == kCollectionTag ? std::min(key.size(), kCollectionPrefixBytes + 1) : 1);
}

}  // namespace sherd
