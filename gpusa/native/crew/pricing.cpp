// The second level of pricing: one base's sequences of duties. A backward pass finds the least that
// any way home can cost, which lets the forward pass drop nearly all labels once the duals are
// good.
#include "crew/pricing.h"

#include <future>
#include <unordered_set>

namespace gpusa {
namespace {

constexpr size_t kMostLabels = 4'000'000;
// A listing gives up at so many pairings.
constexpr size_t kMostListed = 150'000;
// Listing gives up after so many extensions of a label.
constexpr size_t kMostListingSteps = 20'000'000;
// The extensions between two looks at the clock.
constexpr size_t kStepsPerLook = 20'000;

// A reduced cost under four mixes of the two ways to pay, from all by credit to all by time. The
// true one is the greater of the ends, so every mix is a lower bound, and the middle ones are often
// best.
typedef double Mixes __attribute__((vector_size(32), aligned(8)));
constexpr Mixes kByTime = {0, 0.15, 0.5, 1};
constexpr Mixes kNoWay = {kInfinity, kInfinity, kInfinity, kInfinity};
// The mix whose cheapest way home is remembered: mostly by credit, but no friend of long waits.
constexpr int kGuide = 1;

// A pairing so far, which rests at an airport.
struct Label {
  Mixes value;  // By time, it is less the share of the time at which it began.
  double completion_bound;
  int began, expires;
  int duties, marked;  // `marked` counts its last duties in a row that are marked.
  int parent, first_leg, duty;
};

struct Paths {
  std::vector<std::vector<Hop>> found;
  double least;
  bool is_complete;
};

class LabelSetting {
 public:
  LabelSetting(const Network& network, const Request& request, const std::vector<Duties>& by_leg,
               int home)
      : network_(network),
        pay_(network.pay),
        limits_(network.limits),
        request_(request),
        by_leg_(by_leg),
        home_(home),
        base_(network.home_airports[home]),
        most_duties_(limits_.most_duties),
        ways_(place(network.leg_count() + 1, 0), Way{kNoWay, -1, -1}),
        rested_(network.leg_count() + 1),
        best_by_last_leg_(network.leg_count(), Label{.completion_bound = request.limit}) {}

  std::vector<std::vector<Hop>> found;
  double least = 0;

  // False if it gave up.
  bool run(const Stop& stop) {
    bound_ways_home();
    std::vector<Indices> waiting(network_.airports);
    for (int leg = request_.first_leg; leg < request_.end_leg; ++leg) {
      if (is_too_much() || (leg % 4 == 0 && stop.reached())) return false;
      Indices& here = waiting[network_.origins[leg]];
      admit(here, leg);
      most_promising_.completion_bound = request_.limit;
      for (int index : here)
        if (!is_too_much() && !is_stopped(stop)) extend(Label(labels_[index]), index, leg);
      if (const int began = network_.departs[leg]; network_.homes[leg] == home_)
        extend({.value = kByTime * (pay_.away_share * (pay_.briefings - began)), .began = began},
               -1, leg);
      if (most_promising_.completion_bound < request_.limit) complete(most_promising_);
    }
    for (const Label& label : best_by_last_leg_)
      if (label.completion_bound < request_.limit) emit(label);
    return !is_too_much() && !was_stopped_;
  }

 private:
  // The least cost of getting home by departing with a leg or later, and the duty that begins it.
  struct Way {
    Mixes value;
    int first_leg, duty;
  };
  size_t place(int leg, int duties) const { return size_t(leg) * (most_duties_ + 1) + duties; }

  bool is_too_much() const {
    if (!request_.lists_all) return labels_.size() > kMostLabels;
    return std::max(labels_.size() / 4, found.size()) > kMostListed || steps_ > kMostListingSteps;
  }

  // Reads the clock only now and then.
  bool is_stopped(const Stop& stop) {
    if (steps_ >= next_look_) next_look_ = steps_ + kStepsPerLook, was_stopped_ |= stop.reached();
    return was_stopped_;
  }

  double crew_price(int leg) const {
    const int row = network_.crew_row(home_, leg);
    return row < 0 ? 0 : -request_.duals[row];
  }
  double closing(int last_leg) const { return pay_.away_share * network_.arrives[last_leg]; }
  bool is_legal(const Label& label, int last_leg) const {
    return network_.arrives[last_leg] - label.began <= limits_.longest_pairing &&
           label.marked <= limits_.most_marked;
  }
  const Duty& duty_of(const Label& label) const {
    return by_leg_[label.first_leg].duties[label.duty];
  }

  // It leaves out the longest rest, the time away and the marks, so it is a lower bound.
  VECTORISED void bound_ways_home() {
    for (int leg = request_.end_leg - 1; leg >= request_.first_leg; --leg) {
      Way* const best = &ways_[place(leg, 0)];
      std::copy_n(&ways_[place(network_.later[leg], 0)], most_duties_ + 1, best);
      const double fees = crew_price(leg) + network_.rest_fees[leg];
      const std::vector<Duty>& duties = by_leg_[leg].duties;
      for (int index = 0; index < int(duties.size()); ++index) {
        const Duty& duty = duties[index];
        const Mixes own = fees + duty.by_credit + kByTime * (duty.by_time - duty.by_credit);
        const bool is_home = network_.destinations[duty.last_leg] == base_;
        const Mixes ending = is_home ? kByTime * closing(duty.last_leg) : kNoWay;
        const Way* onward = &ways_[place(duty.next_leg, 0)];
        for (int left = 1; left <= most_duties_; ++left) {
          const Mixes rested = onward[left - 1].value;
          const Mixes value = own + (rested < ending ? rested : ending);
          Way& way = best[left];
          if (value[kGuide] < way.value[kGuide]) way.first_leg = leg, way.duty = index;
          way.value = value < way.value ? value : way.value;
        }
      }
    }
  }

  // The least reduced cost of any pairing that goes on from the label with this leg or a later one.
  double completion_bound(const Label& label, int leg) const {
    const Mixes sum = label.value + ways_[place(leg, most_duties_ - label.duties)].value;
    return std::max(std::max(sum[0], sum[1]), std::max(sum[2], sum[3]));
  }

  bool beats(const Label& a, const Label& b) const {
    return a.value[0] <= b.value[0] && a.value[3] <= b.value[3] && a.duties <= b.duties &&
           a.began >= b.began && a.expires >= b.expires && a.marked <= b.marked;
  }

  void admit(Indices& here, int leg) {
    const auto is_over = [&](int index) {
      Label& label = labels_[index];
      const int now = network_.departs[leg];
      label.completion_bound = completion_bound(label, leg);
      return now > label.expires || now - label.began >= limits_.longest_pairing ||
             label.completion_bound >= request_.limit;
    };
    std::erase_if(here, is_over);
    for (int index : std::exchange(rested_[leg], {})) {
      if (is_over(index)) continue;
      if (!request_.lists_all) {
        const Label& label = labels_[index];
        if (std::ranges::any_of(here, [&](int k) { return beats(labels_[k], label); })) continue;
        std::erase_if(here, [&](int k) { return beats(label, labels_[k]); });
      }
      here.push_back(index);
    }
  }

  Label after(const Label& from, int parent, int leg, int index, double crew) const {
    const Duty& duty = by_leg_[leg].duties[index];
    const double fees = crew + (from.duties ? network_.rest_fees[leg] : 0);
    return {from.value + (fees + duty.by_credit + kByTime * (duty.by_time - duty.by_credit)),
            0,
            from.began,
            limits_.longest_break < limits_.longest_pairing
                ? network_.arrives[duty.last_leg] + limits_.longest_break
                : INT32_MAX,
            from.duties + 1,
            run_after(from.marked, duty.mark),
            parent,
            leg,
            index};
  }

  // The label's reduced cost if its pairing ends with this leg.
  double closed(const Label& label, int last) const {
    if (network_.destinations[last] != base_) return kInfinity;
    return std::max(label.value[0], label.value[3] + closing(last));
  }

  VECTORISED void extend(const Label& from, int parent, int leg) {
    const std::vector<Duty>& duties = by_leg_[leg].duties;
    const double crew = crew_price(leg), limit = request_.limit;
    steps_ += duties.size();
    if (!request_.ignores_vetoes && network_.period_legs) note_taken(from);
    for (int index = 0; index < int(duties.size()); ++index) {
      const int last = duties[index].last_leg, next = duties[index].next_leg;
      Label label = after(from, parent, leg, index, crew);
      if (!is_legal(label, last)) continue;
      const double value = closed(label, last), onward = completion_bound(label, next);
      if ((value >= limit && onward >= limit) || takes_again(leg, duties[index])) continue;
      if (!request_.ignores_vetoes && network_.weeks.binds_often &&
          !network_.keeps_weeks(path_of(label)))
        continue;
      if (label.completion_bound = onward; onward < limit) rest(label, next);
      if (label.completion_bound = value; value < limit) close(label, last);
      label.completion_bound = std::min(value, onward);
      if (!request_.lists_all && label.completion_bound < most_promising_.completion_bound)
        most_promising_ = label;
    }
  }

  std::span<const Hop> hops_of(int first_leg, const Duty& duty) const {
    return std::span(by_leg_[first_leg].hops)
        .subspan(duty.first_hop, duty.end_hop - duty.first_hop);
  }

  void note_taken(const Label& label) {
    taken_.clear();
    for (const Label* at = &label; at && at->duties; at = parent_of(*at))
      for (Hop hop : hops_of(at->first_leg, duty_of(*at)))
        taken_.push_back(network_.originals[leg_of(hop)]);
  }

  bool takes_again(int first_leg, const Duty& duty) const {
    return !taken_.empty() && std::ranges::any_of(hops_of(first_leg, duty), [&](Hop hop) {
      return std::ranges::count(taken_, network_.originals[leg_of(hop)]);
    });
  }

  const Label* parent_of(const Label& label) const {
    return label.parent < 0 ? nullptr : &labels_[label.parent];
  }

  void rest(const Label& label, int next) {
    if (!request_.lists_all) {
      const Indices& others = rested_[next];
      if (std::any_of(others.rbegin(), others.rend(),
                      [&](int k) { return beats(labels_[k], label); }))
        return;
      std::erase_if(rested_[next], [&](int k) { return beats(label, labels_[k]); });
    }
    rested_[next].push_back(labels_.size()), labels_.push_back(label);
  }

  void close(const Label& label, int last) {
    least = std::min(least, label.completion_bound);
    if (request_.lists_all) return emit(label);
    if (label.completion_bound < best_by_last_leg_[last].completion_bound)
      best_by_last_leg_[last] = label;
  }

  // The best pairings share most of their legs. One through each duty's first leg gives the LP far
  // more to work with, so the most promising label there takes the cheapest way home.
  void complete(Label label) {
    while (true) {
      const int last = duty_of(label).last_leg, next = duty_of(label).next_leg;
      const double value = closed(label, last), onward = completion_bound(label, next);
      if (!is_legal(label, last) || std::min(value, onward) >= request_.limit) return;
      if (value <= onward) return emit(label);
      const Way& way = ways_[place(next, most_duties_ - label.duties)];
      if (network_.departs[way.first_leg] > label.expires) return;
      labels_.push_back(label);
      label = after(label, labels_.size() - 1, way.first_leg, way.duty, crew_price(way.first_leg));
    }
  }

  std::vector<Hop> path_of(const Label& last) const {
    std::vector<Hop> hops;
    for (const Label* at = &last; at; at = parent_of(*at)) {
      const auto own = hops_of(at->first_leg, duty_of(*at));
      hops.insert(hops.begin(), own.begin(), own.end());
    }
    return hops;
  }

  void emit(const Label& last) {
    std::vector<Hop> hops = path_of(last);
    if (!network_.covers_a_row(hops)) return;
    if (!request_.ignores_vetoes && network_.is_vetoed(hops)) return;
    if (emitted_.insert(key_of(hops)).second) found.push_back(std::move(hops));
  }

  const Network& network_;
  const Pay pay_;
  const Limits limits_;
  const Request request_;
  const std::vector<Duties>& by_leg_;
  const int home_, base_, most_duties_;
  std::vector<Way> ways_;
  std::vector<Label> labels_;
  std::vector<Indices> rested_;  // By leg: the labels for which it is the first after their rest.
  Label most_promising_;
  Indices taken_;  // The originals of the legs of the label that is being extended.
  std::vector<Label> best_by_last_leg_;
  std::unordered_set<uint64_t> emitted_;
  size_t steps_ = 0, next_look_ = 0;
  bool was_stopped_ = false;
};

}  // namespace

Priced price_pairings(const Network& network, const Request& request, const Stop& stop) {
  Priced priced;
  std::shared_ptr<const std::vector<Duties>> by_leg;
  std::vector<std::future<Paths>> searches;
  std::pair<double, int> listed_for = {NAN, 0};
  for (int home = 0; home < int(network.home_airports.size()); ++home) {
    const int row = network.credit_rows[home], clock = network.home_clocks[home];
    const double credit_price = row < 0 ? 0 : -request.duals[row];
    if (std::exchange(listed_for, {credit_price, clock}) != std::pair(credit_price, clock))
      by_leg = std::make_shared<std::vector<Duties>>(
          list_duties(network, request, network.clocks[clock], credit_price, stop));
    if (by_leg->empty()) return {.is_complete = false};
    if (home >= 2 * request.threads) searches[home - 2 * request.threads].wait();
    const auto policy = request.threads > 1 ? std::launch::async : std::launch::deferred;
    searches.push_back(std::async(policy, [&, by_leg, home] {
      LabelSetting search(network, request, *by_leg, home);
      const bool is_complete = search.run(stop);
      return Paths{std::move(search.found), search.least, is_complete};
    }));
  }
  for (std::future<Paths>& search : searches) {
    const Paths paths = search.get();
    for (const std::vector<Hop>& hops : paths.found) network.append(hops, priced.pairings);
    priced.least = std::min(priced.least, paths.least), priced.is_complete &= paths.is_complete;
  }
  return priced;
}

}  // namespace gpusa
