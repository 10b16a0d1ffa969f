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
      own.push_back(j), own.push_back(rows.size()), own.insert(own.end(), rows.begin(), rows.end());
    });
    for (Row i : is_bridge[j] ? rows : rows.first(0))
      if (links(i))
        ++bridge_counts_[i], neighbours_[i].insert(neighbours_[i].end(), rows.begin(), rows.end());
  }
}

class PartMaker::Cut {
 public:
  Cut(const PartMaker& maker, std::span<const Column> chosen, uint64_t seed, int claimant)
      : maker_(maker),
        whole_(maker.whole_),
        chosen_(chosen),
        claimant_(claimant),
        random_{seed},
        first_owner_(whole_.row_count(), -1),
        is_open_(whole_.row_count()) {
    owners_.reserve(whole_.row_count()), dearness_.reserve(chosen.size());
    for (size_t k = 0; k < chosen.size(); ++k) {
      if (k + 16 < chosen.size()) prefetch(chosen[k + 16], chosen[k + 8]);
      const bool is_live = maker.live_[chosen[k]];  // One that was pruned has to go in any case.
      is_freed_.push_back(!is_live), freed_ += !is_live;
      const double dearness = is_live ? std::max(maker.pricing_.reduced[chosen[k]], 0.0) : 0;
      dearness_.push_back((k ? dearness_.back() : 0) + dearness + 1e-300);
      for (Row i : whole_.rows_of(chosen[k])) {
        if (!maker.links(i)) continue;
        if (!is_live) open(i);
        if (is_live) owners_.push_back({int(k), std::exchange(first_owner_[i], owners_.size())});
      }
    }
    scattered_ = open_.size();
    for (Row i = 0; i < whole_.row_count(); ++i)
      if (whole_.needs_cover(i) && first_owner_[i] < 0) open(i);
  }

  // Frees the column that the open rows' bridges touch most, again and again. Such a compact part
  // admits four times the columns of one that grows at random, and measured ten times the gain.
  void grow(double size) {
    size += open_.size() / 2.0;
    Reals pull(chosen_.size()), per_touch(chosen_.size());
    Indices touched;
    const auto touch = [&](int place) {
      if (!per_touch[place]) per_touch[place] = pull_per_touch(place), touched.push_back(place);
      pull[place] += per_touch[place];
    };
    size_t spread = scattered_;
    const double jump_share = kJumps * whole_.rows.size() / whole_.column_count() / size;
    for (int turn = 0; turn < 4 * size && weight_ < size && freed_ < chosen_.size(); ++turn) {
      for (; spread < open_.size(); ++spread)
        for (Row i : maker_.neighbours_[open_[spread]])
          for (int at = first_owner_[i]; at >= 0; at = owners_[at].next) touch(owners_[at].place);
      std::erase_if(touched, [&](int place) { return is_freed_[place]; });
      if (!touched.empty() && random_.real() >= jump_share) {
        free(std::ranges::max(touched, {}, [&](int place) { return pull[place]; }));
      } else if (const Row row = fresh_row(); maker_.links(row)) {
        if (first_owner_[row] < 0 && !is_open_[row]) open(row);
        for (int at = first_owner_[row]; at >= 0; at = owners_[at].next) free(owners_[at].place);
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
    for (size_t k = 0; k < chosen_.size(); ++k) {
      if (maker_.live_[chosen_[k]]) (is_freed_[k] ? columns : kept).push_back(chosen_[k]);
      if (!is_freed_[k]) whole_.add_to(activity.data(), chosen_[k], 1);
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
    for (Column j : kept) part.fixed_cost.add(whole_.costs[j]), part.taken.push_back(whole_.ids[j]);
    for (Row i = 0; i < whole_.row_count(); ++i) {
      part.lower[i] -= activity[i], part.upper[i] -= activity[i];
      if (activity[i] != 0) part.kinds[i] = kSide;  // Until `simplify` sorts it anew.
    }
    return part;
  }

 private:
  struct Owner {
    int place, next;
  };

  // The chosen columns lie far apart in a large problem.
  void prefetch(Column far, Column near) const {
    __builtin_prefetch(&whole_.start[far]), __builtin_prefetch(&maker_.live_[far]);
    __builtin_prefetch(&maker_.pricing_.reduced[far]), __builtin_prefetch(&whole_.costs[far]);
    __builtin_prefetch(&whole_.ids[far]), __builtin_prefetch(whole_.rows_of(near).data());
  }

  bool is_claimed(Row i) const {
    const int claim = claimant_ ? maker_.claims_[i].load(std::memory_order_relaxed) : 0;
    return claim && claim != claimant_;
  }

  // What one touch of a bridge adds to a chosen column's pull.
  double pull_per_touch(int place) {
    double bridges = 1, share = 1;
    for (Row i : whole_.rows_of(chosen_[place]))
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
    const auto place = std::ranges::lower_bound(dearness_, random_.real() * dearness_.back());
    return random_.pick(whole_.rows_of(chosen_[place - dearness_.begin()]));
  }

  void free(int place) {
    if (std::exchange(is_freed_[place], true)) return;
    ++freed_;
    for (Row i : whole_.rows_of(chosen_[place]))
      if (maker_.links(i)) open(i);
  }

  const PartMaker& maker_;
  const Model& whole_;
  const std::span<const Column> chosen_;
  const int claimant_;
  Random random_;
  Indices first_owner_, open_;  // Each row's owners are a linked list.
  std::vector<Owner> owners_;
  std::vector<uint8_t> is_open_, is_freed_;
  Reals dearness_;  // Summed up over the chosen columns.
  size_t freed_ = 0;
  size_t scattered_;   // The rows that pruning opened. They lie anywhere, and pull nothing.
  double weight_ = 0;  // The open rows, counted once for each freed column on them.
};

Model PartMaker::around(std::span<const Column> ids, double size, uint64_t seed, int claimant,
                        const Stop& stop) const {
  const Indices chosen = positions_in(whole_.ids, ids);
  Cut cut(*this, chosen, seed, claimant);
  cut.grow(size), cut.claim();
  const Model part = cut.part();
  return simplify(part, Fixes(part.column_count(), kFree), stop);
}

}  // namespace gpusa
