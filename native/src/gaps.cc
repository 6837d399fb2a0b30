#include "gaps.h"

#include <algorithm>

namespace sherd {

using leveldb::Slice;

constexpr size_t kMaxGaps = 64;
// Each write pays for a search of the gaps, so one that no read has used for this many epochs is forgotten.
constexpr uint64_t kForgottenAfterEpochs = 1 << 16;

Gaps::ByStart::iterator Gaps::Around(Slice key) {
  auto gap = gaps_.upper_bound(key);
  return gap != gaps_.begin() && key.compare((--gap)->second.end) < 0 ? gap : gaps_.end();
}

void Gaps::Insert(std::string start, Gap gap) {
  if (start >= gap.end) return;
  gaps_.emplace(std::move(start), std::move(gap));
  if (gaps_.size() <= kMaxGaps) return;
  gaps_.erase(std::min_element(gaps_.begin(), gaps_.end(),
                               [](const auto& a, const auto& b) { return a.second.last_use < b.second.last_use; }));
}

void Gaps::Add(std::string start, std::string end, uint64_t sequence, uint64_t epoch) {
  const std::lock_guard<std::mutex> guard(mutex_);
  if (epoch != epoch_ || writes_ > 0) return;
  auto gap = gaps_.upper_bound(start);
  if (gap != gaps_.begin() && std::prev(gap)->second.end >= start) --gap;
  for (; gap != gaps_.end() && gap->first <= end; gap = gaps_.erase(gap)) {
    start = std::min(start, gap->first);
    end = std::max(end, gap->second.end);
  }
  Insert(std::move(start), {std::move(end), sequence, epoch});
}

bool Gaps::FindEdge(Slice key, uint64_t sequence, bool wants_start, std::string& edge) {
  const std::lock_guard<std::mutex> guard(mutex_);
  const auto gap = Around(key);
  if (gap == gaps_.end() || gap->second.sequence > sequence) return false;
  gap->second.last_use = epoch_;
  edge = wants_start ? gap->first : gap->second.end;
  return true;
}

void Gaps::CutOut(Slice key) {
  const auto found = Around(key);
  if (found == gaps_.end()) return;
  auto whole = gaps_.extract(found);
  Insert(std::move(whole.key()), {key.ToString(), whole.mapped().sequence, whole.mapped().last_use});
  Insert(key.ToString() + '\0', std::move(whole.mapped()));
}

void Gaps::BeginWrite(const leveldb::WriteBatch& batch) {
  const std::lock_guard<std::mutex> guard(mutex_);
  writes_++;
  epoch_++;
  if (gaps_.empty()) return;
  if (epoch_ % 1024 < 2) {
    for (auto gap = gaps_.begin(); gap != gaps_.end();) {
      gap = epoch_ - gap->second.last_use > kForgottenAfterEpochs ? gaps_.erase(gap) : std::next(gap);
    }
  }
  struct Cutter final : leveldb::WriteBatch::Handler {
    void Put(const Slice& key, const Slice&) override { gaps->CutOut(key); }
    void Delete(const Slice&) override {}
    Gaps* gaps;
  } cutter;
  cutter.gaps = this;
  batch.Iterate(&cutter);
}

void Gaps::EndWrite() {
  const std::lock_guard<std::mutex> guard(mutex_);
  writes_--;
  epoch_++;
}

}  // namespace sherd
