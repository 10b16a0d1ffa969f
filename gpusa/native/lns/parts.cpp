#include "lns/parts.h"

#include "presolve/presolve.h"

namespace gpusa {
namespace {

// A part grows along each row's cheapest columns.
constexpr int kBridgesPerRow = 12;
// The parts that begin at a column of high reduced cost, where there is most to gain.
constexpr double kDearShare = 0.7;
// A part jumps to a distant row about this often, so that side rows can trade between places.
constexpr double kJumps = 0.5;
// A column's pull is raised at random by up to this share, so that parts differ.
constexpr double kLuck = 1;
// A column that is in another's part has this share of its pull.
constexpr double kClaimedPull = 0.3;
// A part begins at the first of so many rows that is in no other's part.
constexpr int kFreshTries = 8;

}  // namespace

template <class Visit>
void PartMaker::for_each_list(Column j, Visit visit) const {
  // All of a column's partition rows must be free for it to fit, so one of them can list it.
  for (Row i : whole_.rows_of(j))
    if (whole_.kinds[i] == kPartition) return visit(i);
  bool is_listed = false;
  for (Row i : whole_.rows_of(j))
    if (links(i)) visit(i), is_listed = true;
  if (!is_listed) visit(whole_.row_count());
}

PartMaker::PartMaker(const Model& whole, const Pricing& pricing, std::span<const Column> pool,
                     std::vector<uint8_t> live, bool all_link)
    : whole_(whole),
      pricing_(pricing),
      live_(std::move(live)),
      all_link_(all_link),
      bridge_counts_(whole.row_count()),
      neighbours_(whole.row_count()),
      listed_(whole.row_count() + 1),
      claims_(std::make_unique<std::atomic<int>[]>(whole.row_count())) {
  std::vector<uint8_t> is_bridge(whole.column_count());
  for (Column j : best_per_row(whole, pool, pricing.reduced.data(), kBridgesPerRow))
    is_bridge[j] = true;
  std::vector<size_t> sizes(listed_.size());
  for (Column j : pool) for_each_list(j, [&](int list) { sizes[list] += 2 + whole.length(j); });
  for (size_t list = 0; list < sizes.size(); ++list) listed_[list].reserve(sizes[list]);
  for (Column j : pool) {
    const auto rows = whole.rows_of(j);
    for_each_list(j, [&](int list) {
      Indices& own = listed_[list];
      own.push_back(j), own.push_back(rows.size()),
          own.insert(own.end(), rows.rbegin(), rows.rend());
    });
    for (Row i : is_bridge[j] ? rows : rows.first(0))
      if (links(i))
        ++bridge_counts_[i], neighbours_[i].insert(neighbours_[i].end(), rows.begin(), rows.end());
  }
}

PartMaker::Base PartMaker::base_of(std::span<const Column> ids) const {
  Base base = {positions_in(whole_.ids, ids)};
  base.columns = whole_.select(base.chosen), base.first_owner.assign(whole_.row_count(), -1);
  for (Column j : base.chosen) {
    base.is_live.push_back(live_[j]);
    base.dearness.push_back(live_[j] * std::max(pricing_.reduced[j], 0.0) + 1e-300);
  }
  std::partial_sum(base.dearness.begin(), base.dearness.end(), base.dearness.begin());
  for (int k = 0; k < int(base.chosen.size()); ++k)
    for (Row i : base.columns.rows_of(k))
      if (base.is_live[k] && links(i))
        base.owners.push_back({k, std::exchange(base.first_owner[i], base.owners.size())});
  return base;
}

class PartMaker::Cut {
 public:
  Cut(const PartMaker& maker, const Base& base, uint64_t seed, int claimant)
      : maker_(maker),
        whole_(maker.whole_),
        base_(base),
        claimant_(claimant),
        random_{seed},
        is_open_(whole_.row_count()),
        is_freed_(base.chosen.size()) {
    // A column that was pruned has to go in any case.
    for (size_t k = 0; k < base.chosen.size(); ++k)
      if (!base.is_live[k]) free(k);
    scattered_ = open_.size();
    for (Row i = 0; i < whole_.row_count(); ++i)
      if (whole_.needs_cover(i) && base_.first_owner[i] < 0) open(i);
  }

  // Frees the column that the open rows' bridges touch most, again and again. Such a compact part
  // admits four times the columns of one that grows at random, and measured ten times the gain.
  void grow(double size) {
    size += open_.size() / 2.0;
    Reals pull(base_.chosen.size()), per_touch(base_.chosen.size());
    Indices touched;
    const auto touch = [&](int place) {
      if (!per_touch[place]) per_touch[place] = pull_per_touch(place), touched.push_back(place);
      pull[place] += per_touch[place];
    };
    size_t spread = scattered_;
    const double jump_share = kJumps * whole_.rows.size() / whole_.column_count() / size;
    for (int turn = 0; turn < 4 * size && weight_ < size && freed_ < base_.chosen.size(); ++turn) {
      for (; spread < open_.size(); ++spread)
        for (Row i : maker_.neighbours_[open_[spread]])
          for (int at = base_.first_owner[i]; at >= 0; at = base_.owners[at].next)
            touch(base_.owners[at].place);
      std::erase_if(touched, [&](int place) { return is_freed_[place]; });
      if (!touched.empty() && random_.real() >= jump_share) {
        free(std::ranges::max(touched, {}, [&](int place) { return pull[place]; }));
      } else if (const Row row = fresh_row(); maker_.links(row)) {
        if (base_.first_owner[row] < 0 && !is_open_[row]) open(row);
        for (int at = base_.first_owner[row]; at >= 0; at = base_.owners[at].next)
          free(base_.owners[at].place);
      }
    }
  }

  // In place of the claimant's last part.
  void claim() const {
    for (Row i = 0; claimant_ && i < whole_.row_count(); ++i)
      if (is_open_[i] || maker_.claims_[i].load(std::memory_order_relaxed) == claimant_)
        maker_.claims_[i].store(is_open_[i] ? claimant_ : 0, std::memory_order_relaxed);
  }

  Model part() const {
    Reals activity(whole_.row_count());
    Indices kept, columns;
    for (size_t k = 0; k < base_.chosen.size(); ++k) {
      if (base_.is_live[k] && is_freed_[k]) columns.push_back(base_.chosen[k]);
      if (!is_freed_[k])
        kept.push_back(base_.chosen[k]), base_.columns.add_to(activity.data(), k, 1);
    }
    std::vector<uint8_t> is_shut(whole_.row_count());
    for (Row i = 0; i < whole_.row_count(); ++i)
      is_shut[i] = whole_.exclusive(i) && activity[i] > 0;
    const auto consider = [&](const Indices& listed) {
      for (auto at = listed.begin(); at != listed.end(); at += 2 + at[1])
        if (std::none_of(at + 2, at + 2 + at[1], [&](Row i) { return is_shut[i]; }))
          columns.push_back(at[0]);
    };
    consider(maker_.listed_.back());
    for (Row row : open_) consider(maker_.listed_[row]);
    std::ranges::sort(columns);
    columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
    Indices free;
    std::ranges::set_difference(columns, kept, std::back_inserter(free));

    Model part = whole_.select(free);
    part.duals = maker_.pricing_.duals;
    for (size_t k = 0; k < base_.chosen.size(); ++k)
      if (!is_freed_[k])
        part.fixed_cost.add(base_.columns.costs[k]), part.taken.push_back(base_.columns.ids[k]);
    for (Row i = 0; i < whole_.row_count(); ++i) {
      part.lower[i] -= activity[i], part.upper[i] -= activity[i];
      if (activity[i] != 0) part.kinds[i] = kSide;  // Until `simplify` sorts it anew.
    }
    return part;
  }

 private:
  bool is_claimed(Row i) const {
    const int claim = claimant_ ? maker_.claims_[i].load(std::memory_order_relaxed) : 0;
    return claim && claim != claimant_;
  }

  // What one touch of a bridge adds to a chosen column's pull.
  double pull_per_touch(int place) {
    double bridges = 1, share = 1;
    for (Row i : base_.columns.rows_of(place))
      bridges += maker_.bridge_counts_[i], share = is_claimed(i) ? kClaimedPull : share;
    return share * (1 + kLuck * random_.real()) / bridges;
  }

  void open(Row i) {
    ++weight_;
    if (!std::exchange(is_open_[i], true)) open_.push_back(i);
  }

  Row fresh_row() {
    Row row = random_row();
    for (int tries = 1; tries < kFreshTries && is_claimed(row); ++tries) row = random_row();
    return row;
  }

  Row random_row() {
    if (random_.real() >= kDearShare) return random_.below(whole_.row_count());
    const auto place =
        std::ranges::lower_bound(base_.dearness, random_.real() * base_.dearness.back());
    return random_.pick(base_.columns.rows_of(place - base_.dearness.begin()));
  }

  void free(int place) {
    if (std::exchange(is_freed_[place], true)) return;
    ++freed_;
    for (Row i : base_.columns.rows_of(place))
      if (maker_.links(i)) open(i);
  }

  const PartMaker& maker_;
  const Model& whole_;
  const Base& base_;
  const int claimant_;
  Random random_;
  Indices open_;
  std::vector<uint8_t> is_open_, is_freed_;
  size_t freed_ = 0;
  size_t scattered_;   // The rows that pruning opened. They lie anywhere, and pull nothing.
  double weight_ = 0;  // The open rows, counted once for each freed column on them.
};

Model PartMaker::around(const Base& base, double size, uint64_t seed, int claimant,
                        const Stop& stop) const {
  Cut cut(*this, base, seed, claimant);
  cut.grow(size), cut.claim();
  const Model part = cut.part();
  return simplify(part, Fixes(part.column_count(), kFree), stop);
}

}  // namespace gpusa
