#include "open-store.h"

namespace sherd {

struct OpenStore {
  std::string folder;
  // Shared by every call; held alone to take `db` away.
  std::shared_mutex in_use;
  leveldb::DB* db = nullptr;
  RowCache rows;
  Gaps gaps;
  std::atomic<bool> stopped{false};

  // Guards the fields below.
  std::mutex mutex;
  leveldb::Status stop_reason;
  uint64_t last_snapshot = 0;
  std::map<uint64_t, std::pair<std::shared_ptr<const leveldb::Snapshot>, RowCache::Epoch>> snapshots;
};

namespace {

struct Registry {
  std::mutex mutex;
  uint32_t last_id = 0;
  std::map<uint32_t, std::shared_ptr<OpenStore>> stores;
};

// Never destroyed: other threads may still be in a call while the process exits.
Registry& registry = *new Registry;

std::shared_ptr<OpenStore> Lookup(uint32_t id) {
  std::lock_guard<std::mutex> guard(registry.mutex);
  const auto found = registry.stores.find(id);
  return found == registry.stores.end() ? nullptr : found->second;
}

Failure Closed() { return {"LEVEL_DATABASE_NOT_OPEN", "The store is closed"}; }

Failure FromStatus(const leveldb::Status& status) {
  return {status.IsCorruption() ? "LEVEL_CORRUPTION" : "LEVEL_IO_ERROR", status.ToString()};
}

}  // namespace

void AdoptStore(const std::string& folder, leveldb::DB* db) {
  auto store = std::make_shared<OpenStore>();
  store->folder = folder;
  store->db = db;
  std::lock_guard<std::mutex> guard(registry.mutex);
  registry.stores[++registry.last_id] = std::move(store);
}

uint32_t FindStore(const std::string& folder) {
  std::lock_guard<std::mutex> guard(registry.mutex);
  for (const auto& [id, store] : registry.stores) {
    if (store->folder == folder) return id;
  }
  throw Failure{"SHERD_NOT_ADOPTED", "No store is open in " + folder + " through Sherd's build of LevelDB"};
}

void RetireStore(const std::string& folder) {
  const uint32_t id = FindStore(folder);
  const auto store = Lookup(id);
  {
    std::lock_guard<std::mutex> guard(registry.mutex);
    registry.stores.erase(id);
  }
  std::unique_lock<std::shared_mutex> alone(store->in_use);
  store->snapshots.clear();
  store->db = nullptr;
}

void ReleaseSnapshot(uint32_t id, uint64_t snapshot) {
  const auto store = Lookup(id);
  if (!store) return;
  std::shared_lock<std::shared_mutex> lock(store->in_use);
  std::lock_guard<std::mutex> guard(store->mutex);
  store->snapshots.erase(snapshot);
}

Lease::Lease(uint32_t id, uint64_t snapshot) : store_(Lookup(id)) {
  if (!store_) throw Closed();
  lock_ = std::shared_lock<std::shared_mutex>(store_->in_use);
  if (!store_->db) throw Closed();
  if (snapshot == 0 && !store_->stopped) return;
  std::lock_guard<std::mutex> guard(store_->mutex);
  if (store_->stopped) throw FromStatus(store_->stop_reason);
  const auto found = store_->snapshots.find(snapshot);
  if (found == store_->snapshots.end()) throw Failure{"LEVEL_SNAPSHOT_NOT_OPEN", "The snapshot has been released"};
  snapshot_ = found->second.first;
  snapshot_epoch_ = found->second.second;
}

leveldb::DB& Lease::db() const { return *store_->db; }

RowCache& Lease::rows() const { return store_->rows; }

Gaps& Lease::gaps() const { return store_->gaps; }

void Lease::Write(const leveldb::WriteOptions& options, leveldb::WriteBatch& batch) const {
  gaps().BeginWrite(batch);
  const leveldb::Status status = rows().Write(db(), options, batch);
  gaps().EndWrite();
  CheckWrite(status);
}

RowCache::Epoch Lease::epoch() const { return snapshot_ ? snapshot_epoch_ : store_->rows.epoch(); }

void Lease::PinSnapshot() {
  if (snapshot_) return;
  snapshot_epoch_ = store_->rows.epoch();
  leveldb::DB* db = store_->db;
  snapshot_.reset(db->GetSnapshot(), [db](const leveldb::Snapshot* snapshot) { db->ReleaseSnapshot(snapshot); });
}

uint64_t Lease::KeepSnapshot() {
  PinSnapshot();
  std::lock_guard<std::mutex> guard(store_->mutex);
  store_->snapshots[++store_->last_snapshot] = {snapshot_, snapshot_epoch_};
  return store_->last_snapshot;
}

void Lease::CheckRead(const leveldb::Status& status) const {
  if (status.IsCorruption()) CheckWrite(status);
  if (!status.ok()) throw FromStatus(status);
}

void Lease::CheckWrite(const leveldb::Status& status) const {
  if (status.ok()) return;
  std::lock_guard<std::mutex> guard(store_->mutex);
  if (!store_->stopped.exchange(true)) store_->stop_reason = status;
  throw FromStatus(status);
}

}  // namespace sherd
