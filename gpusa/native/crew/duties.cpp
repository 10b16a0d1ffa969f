// The first level of pricing. A busy hub has millions of duties, so they are not listed once and
// for all: each round extends labels from each first leg, and drops those that others beat.
#include <thread>

#include "crew/pricing.h"

namespace gpusa {
namespace {

constexpr int64_t kMostDuties = 1'000'000;  // To list in all, and as labels from one leg.
constexpr size_t kQuickLabels = 2'000;      // With fewer, reading the clock is not worth its time.

struct Label {
  double fees;  // Less the duals, and with the fee for waiting in line after its last leg.
  double credit;
  uint64_t unpaired;  // The odd sets of which it has flown an odd number of legs.
  int flying, legs, flown_legs;
  int line_first, line_last;
  int parent;
  Hop hop;
  Mark mark;
};

class DutySearch {
 public:
  DutySearch(const Network& network, const Request& request, const DutyLimits& clock,
             double credit_price)
      : network_(network),
        pay_(network.pay),
        limits_(network.limits),
        request_(request),
        clock_(clock),
        credit_price_(credit_price),
        most_counted_(clock.landings.size() / network.leg_count() - 1),
        airports_(network.airports) {
    for (size_t set = 0; set < request.odd_sets.size(); ++set) {
      sets_by_row_.resize(request.duals.size());
      for (Row row : request.odd_sets[set].rows) sets_by_row_[row].push_back(set);
    }
  }

  Duties from(int first, const Stop& stop) {
    const Indices& departs = network_.departs;
    first_ = first, began_ = departs[first], latest_ = began_ + limits_.longest_duty;
    end_ = std::lower_bound(departs.begin() + first, departs.end(), latest_) - departs.begin();
    labels_.clear(), landed_.assign(1, 0), sets_met_.clear();
    meet_sets(first);
    // Where no run can grow too long, marks would only keep labels from beating each other.
    const Mark unflown = limits_.most_marked < limits_.most_duties ? kKeepsRun : kEndsRun;
    if (network_.arrives[first] <= latest_) extend({.mark = unflown}, -1, first);
    for (int leg = first + 1; leg < end_ && labels_.size() <= kMostDuties; ++leg) {
      // At a busy hub, the duties of one first leg can take seconds.
      if (labels_.size() > kQuickLabels && stop.reached()) {
        is_overrun = true;
        break;
      }
      landed_.push_back(labels_.size());
      Airport& airport = airports_[network_.origins[leg]];
      if (!airport.is_touched || network_.arrives[leg] > latest_) continue;
      admit(airport, leg), meet_sets(leg);
      const auto direct = std::span(network_.direct_feeders)
                              .first(network_.direct_start[leg + 1])
                              .subspan(network_.direct_start[leg]);
      for (int index : airport.waiting) {
        // A listing would have that duty twice.
        if (request_.lists_all && std::ranges::count(direct, leg_of(labels_[index].hop))) continue;
        extend(Label(labels_[index]), index, leg);
      }
      board_directly(airport, leg);
    }
    return collected();
  }

 private:
  struct Ending {
    double by_credit, by_time;
    int arrives, label;
    Mark mark;
  };
  struct Airport {
    Indices arriving, waiting;  // Labels that cannot leave yet, and those that can.
    std::vector<Ending> endings;
    bool is_touched = false;
  };

  // Each set gets a bit. Beyond 64 they cost nothing, which leaves any bound valid.
  void meet_sets(int leg) {
    own_sets_ = 0;
    if (sets_by_row_.empty() || network_.rows[leg] < 0) return;
    for (int set : sets_by_row_[network_.rows[leg]]) {
      const size_t bit = std::ranges::find(sets_met_, set) - sets_met_.begin();
      if (bit >= 64) continue;
      if (bit == sets_met_.size()) sets_met_.push_back(set);
      own_sets_ |= 1ull << bit;
    }
  }

  double penalty_of(uint64_t sets) const {
    double sum = 0;
    for (; sets; sets &= sets - 1)
      sum += request_.odd_sets[sets_met_[std::countr_zero(sets)]].penalty;
    return sum;
  }

  bool beats(const Label& a, const Label& b) const {
    const double fees = a.fees + penalty_of(a.unpaired & ~b.unpaired);
    return fees <= b.fees && fees + a.credit <= b.fees + b.credit && a.legs <= b.legs &&
           a.flying <= b.flying && a.line_last >= b.line_last && a.flown_legs <= b.flown_legs &&
           a.mark <= b.mark;
  }

  void admit(Airport& airport, int leg) {
    std::erase_if(airport.waiting, [&](int index) { return labels_[index].line_last < leg; });
    std::erase_if(airport.arriving, [&](int index) {
      const Label& label = labels_[index];
      if (label.line_first > leg) return false;
      if (label.line_last >= leg) wait(airport.waiting, index);
      return true;
    });
  }

  void wait(Indices& waiting, int index) {
    const Label& label = labels_[index];
    if (!request_.lists_all) {
      if (std::ranges::any_of(waiting, [&](int k) { return beats(labels_[k], label); })) return;
      std::erase_if(waiting, [&](int k) { return beats(label, labels_[k]); });
    }
    waiting.push_back(index);
  }

  // The connections that are sooner or cheaper than waiting in line.
  void board_directly(const Airport& airport, int leg) {
    boarding_.clear();
    for (int at = network_.direct_start[leg]; at < network_.direct_start[leg + 1]; ++at) {
      const int feeder = network_.direct_feeders[at];
      if (feeder < first_) continue;
      for (int index = landed_[feeder - first_]; index < landed_[feeder - first_ + 1]; ++index) {
        Label label = labels_[index];
        if (label.legs == limits_.most_legs) continue;
        label.fees += network_.direct_fees[at] - network_.line_fees[feeder];
        label.line_last = leg, label.parent = index;
        if (!request_.lists_all) {
          if (std::ranges::any_of(boarding_, [&](auto& other) { return beats(other, label); }) ||
              std::ranges::any_of(airport.waiting, [&](int k) { return beats(labels_[k], label); }))
            continue;
          std::erase_if(boarding_, [&](const Label& other) { return beats(label, other); });
        }
        boarding_.push_back(label);
      }
    }
    for (const Label& label : boarding_) extend(label, label.parent, leg);
  }

  int latest_landing(int flown_before) const {
    return clock_.landings[size_t(flown_before) * network_.leg_count() + first_];
  }

  void extend(const Label& from, int parent, int leg) {
    const int flying = network_.flying(leg), lands = network_.arrives[leg] - began_;
    const int most_flying = clock_.flying[first_], onward = network_.earliest_onward[leg];
    const double dual =
        network_.dual_of(leg, request_.duals) - penalty_of(from.unpaired & own_sets_);
    const bool may_fly = dual > -kInfinity && from.flying + flying <= most_flying &&
                         lands <= latest_landing(from.flown_legs);
    // A wait that no rest of the duty could outlast is like any other such. So is flying that none
    // could take to its limit. That lets more labels beat others.
    const int last = network_.line_last[leg];
    const int line_last = last < 0 || network_.later[last] < end_ ? last : end_;
    const int place = network_.destinations[leg];
    Airport& airport = airports_[place];
    const double to_ride = pay_.deadhead_cost - network_.ridden_dual_of(leg, request_.duals);
    for (bool rides = !may_fly; !rides || to_ride < kInfinity; rides = true) {
      const double credit = flying * (rides ? pay_.deadhead_share : 1);
      const double fees = from.fees + (credit_price_ * credit + (rides ? to_ride : -dual));
      const int flown_legs = std::min(from.flown_legs + !rides, most_counted_);
      const int time_to_fly = std::max(began_ + latest_landing(flown_legs) - onward, 0);
      const Label label = {
          .fees = fees + network_.line_fees[leg],
          .credit = from.credit + credit,
          .unpaired = rides ? from.unpaired : from.unpaired ^ own_sets_,
          .flying = std::max(from.flying + flying * !rides, most_flying - time_to_fly),
          .legs = from.legs + 1,
          .flown_legs = flown_legs,
          .line_first = network_.line_first[leg],
          .line_last = line_last,
          .parent = parent,
          .hop = 2 * leg + rides,
          .mark = rides                                 ? from.mark
                  : lands > clock_.marked_after[first_] ? kLengthensRun
                                                        : kEndsRun};
      const bool goes_on = label.legs < limits_.most_legs && onward < latest_;
      const Ending ending = {fees + pay_.of_duty(label.credit, lands), fees, lands,
                             int(labels_.size()), label.mark};
      if (note_ending(airport.endings, ending) | goes_on) {
        if (!std::exchange(airport.is_touched, true)) touched_.push_back(place);
        if (goes_on && label.line_first < end_) airport.arriving.push_back(labels_.size());
        labels_.push_back(label);
      }
      if (rides) return;
    }
  }

  // To arrive earlier is no harm, unless a rest may be too long.
  bool note_ending(std::vector<Ending>& endings, const Ending& ending) {
    const bool may_rest_for_ever = limits_.longest_break >= limits_.longest_pairing;
    const auto is_better = [&](const Ending& a, const Ending& b) {
      return a.by_credit <= b.by_credit && a.by_time <= b.by_time && a.mark <= b.mark &&
             (may_rest_for_ever ? a.arrives <= b.arrives : a.arrives == b.arrives);
    };
    if (!request_.lists_all) {
      if (std::any_of(endings.rbegin(), endings.rend(),
                      [&](auto& e) { return is_better(e, ending); }))
        return false;
      std::erase_if(endings, [&](const Ending& other) { return is_better(ending, other); });
    }
    endings.push_back(ending);
    return true;
  }

  Duties collected() {
    Duties found;
    for (int place : touched_) {
      Airport& airport = airports_[place];
      for (const Ending& ending : airport.endings) {
        const int first = found.hops.size();
        for (int k = ending.label; k >= 0; k = labels_[k].parent)
          found.hops.push_back(labels_[k].hop);
        std::reverse(found.hops.begin() + first, found.hops.end());
        const int last = leg_of(found.hops.back());
        found.duties.push_back({ending.by_credit, ending.by_time, last, first,
                                int(found.hops.size()), network_.after_duty(first_, last),
                                ending.mark});
      }
      airport.arriving.clear(), airport.waiting.clear(), airport.endings.clear();
      airport.is_touched = false;
    }
    touched_.clear();
    is_overrun |= labels_.size() > kMostDuties;
    return found;
  }

 public:
  bool is_overrun = false;

 private:
  const Network& network_;
  const Pay pay_;
  const Limits limits_;
  const Request request_;
  const DutyLimits& clock_;
  const double credit_price_;
  const int most_counted_;      // With more flown legs, the limits stay the same.
  int first_ = 0, end_ = 0;     // The legs that the duty may have.
  int began_ = 0, latest_ = 0;  // Its first departure, and the last arrival that it allows.
  std::vector<Label> labels_, boarding_;
  Indices landed_;  // By leg from the first: where the labels begin that end with it.
  std::vector<Airport> airports_;
  std::vector<Indices> sets_by_row_;
  Indices sets_met_;       // The odd set that each bit of a label stands for.
  uint64_t own_sets_ = 0;  // A bit for each odd set that holds the leg at hand.
  Indices touched_;
};

// The same duties a period later, as far as the copies go.
Duties repeated(const Network& network, int first, const Duties& earlier) {
  Duties later = {.hops = earlier.hops};
  for (Hop& hop : later.hops) hop += 2 * network.period_legs;
  for (Duty duty : earlier.duties) {
    if ((duty.last_leg += network.period_legs) >= network.leg_count()) continue;
    duty.next_leg = network.after_duty(first, duty.last_leg), later.duties.push_back(duty);
  }
  return later;
}

}  // namespace

std::vector<Duties> list_duties(const Network& network, const Request& request,
                                const DutyLimits& clock, double credit_price, const Stop& stop) {
  std::vector<Duties> by_leg(network.leg_count());
  std::atomic<int> next = request.first_leg;
  std::atomic<int64_t> count = 0;
  std::atomic<bool> gives_up = false;
  const int period = network.period_legs;
  const int searched =
      period ? std::min(request.end_leg, request.first_leg + period) : request.end_leg;
  const auto work = [&] {
    DutySearch search(network, request, clock, credit_price);
    try {
      for (int leg; !gives_up && (leg = next++) < searched;) {
        by_leg[leg] = search.from(leg, stop);
        const bool are_too_many =
            request.lists_all && (count += by_leg[leg].duties.size()) > kMostDuties;
        if (are_too_many || search.is_overrun || (leg % 4 == 0 && stop.reached())) gives_up = true;
      }
    } catch (const std::bad_alloc&) {
      gives_up = true;
    }
  };
  std::vector<std::thread> helpers;
  for (int k = 1; k < request.threads; ++k) helpers.emplace_back(work);
  work();
  for (std::thread& helper : helpers) helper.join();
  for (int leg = searched; leg < request.end_leg && !gives_up; ++leg) {
    by_leg[leg] = repeated(network, leg, by_leg[leg - period]);
    gives_up = request.lists_all && (count += by_leg[leg].duties.size()) > kMostDuties;
  }
  if (gives_up) by_leg.clear();
  return by_leg;
}

}  // namespace gpusa
