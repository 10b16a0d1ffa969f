// The first level of pricing. A busy hub has millions of duties, so they are not listed once and
// for all: each round extends labels from each first leg, and drops those that others beat.
#include <thread>

#include "crew/pricing.h"

namespace gpusa {
namespace {

constexpr int64_t kMostDuties = 1'000'000;  // To list in all, and as labels from one leg.

struct Label {
  double fees;  // Less the duals.
  double credit, flying, ready, expires;
  int legs, parent;
  Hop hop;
};

class DutySearch {
 public:
  DutySearch(const Network& network, const Request& request, double credit_price)
      : network_(network),
        rules_(network.rules),
        request_(request),
        credit_price_(credit_price),
        airports_(network.airports) {}

  Duties from(int first) {
    latest_ = network_.departs[first] - rules_.briefing + rules_.max_duty - rules_.debriefing;
    labels_.clear();
    if (network_.arrives[first] <= latest_) extend({0, 0, 0, 0, 0, 0, -1, 0}, -1, first);
    for (int leg = first + 1; leg < network_.leg_count() && network_.departs[leg] < latest_;
         ++leg) {
      Airport& airport = airports_[network_.origins[leg]];
      if (!airport.is_touched || network_.arrives[leg] > latest_) continue;
      if (labels_.size() > kMostDuties) break;
      admit(airport, network_.departs[leg]);
      for (int index : airport.waiting) extend(Label(labels_[index]), index, leg);
    }
    return collected();
  }

 private:
  struct Ending {
    double by_credit, by_time, arrives;
    int label;
  };
  struct Airport {
    Indices arriving, waiting;  // Labels that cannot leave yet, and those that can.
    std::vector<Ending> endings;
    bool is_touched = false;
  };

  bool beats(const Label& a, const Label& b) const {
    return a.fees <= b.fees && a.fees + a.credit <= b.fees + b.credit && a.legs <= b.legs &&
           a.flying <= b.flying && a.expires >= b.expires;
  }

  void admit(Airport& airport, double now) {
    std::erase_if(airport.waiting, [&](int index) { return labels_[index].expires <= now; });
    std::erase_if(airport.arriving, [&](int index) {
      const Label& label = labels_[index];
      if (label.ready > now) return false;
      if (label.expires > now) wait(airport.waiting, index);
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

  void extend(const Label& from, int parent, int leg) {
    const double flying = network_.flying(leg), arrives = network_.arrives[leg];
    for (const bool rides : {false, true}) {
      if (!rides &&
          (request_.duals[leg] == -kInfinity || from.flying + flying > rules_.max_duty_flying))
        continue;
      const double credit = flying * (rides ? rules_.deadhead_share : 1);
      const double fees =
          credit_price_ * credit + (rides ? rules_.deadhead_cost : -request_.duals[leg]);
      const double ready = arrives + rules_.min_connection;
      // Flying that no rest of the duty could take to its limit, and a wait that none could
      // outlast, are all alike. That lets more labels beat others.
      const double flown =
          std::max(from.flying + flying * !rides, rules_.max_duty_flying - (latest_ - ready));
      const double expires = std::min(arrives + rules_.shortest_break(), latest_);
      const Label label = {from.fees + fees, from.credit + credit, flown,  ready,
                           expires,          from.legs + 1,        parent, 2 * leg + rides};
      const int place = network_.destinations[leg];
      Airport& airport = airports_[place];
      const bool goes_on = label.legs < rules_.max_duty_legs && ready < expires;
      if (!(note_ending(airport, label, arrives) | goes_on)) continue;
      if (!std::exchange(airport.is_touched, true)) touched_.push_back(place);
      if (goes_on) airport.arriving.push_back(labels_.size());
      labels_.push_back(label);
    }
  }

  // To arrive earlier is no harm, unless a rest may be too long.
  bool note_ending(Airport& airport, const Label& label, double arrives) {
    const Ending ending = {label.fees + std::max(label.credit, rules_.duty_guarantee), label.fees,
                           arrives, int(labels_.size())};
    const auto is_better = [&](const Ending& a, const Ending& b) {
      return a.by_credit <= b.by_credit && a.by_time <= b.by_time &&
             (rules_.max_rest == kInfinity ? a.arrives <= b.arrives : a.arrives == b.arrives);
    };
    std::vector<Ending>& endings = airport.endings;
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
        found.duties.push_back({ending.by_credit, ending.by_time, leg_of(found.hops.back()), first,
                                int(found.hops.size())});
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
  const WorkRules rules_;
  const Request request_;
  const double credit_price_;
  double latest_ = 0;  // The last arrival that the duty allows.
  std::vector<Label> labels_;
  std::vector<Airport> airports_;
  Indices touched_;
};

}  // namespace

std::vector<Duties> list_duties(const Network& network, const Request& request, double credit_price,
                                const Stop& stop) {
  std::vector<Duties> by_leg(network.leg_count());
  std::atomic<int> next = request.first_leg;
  std::atomic<int64_t> count = 0;
  std::atomic<bool> gives_up = false;
  const auto work = [&] {
    DutySearch search(network, request, credit_price);
    try {
      for (int leg; !gives_up && (leg = next++) < request.end_leg;) {
        by_leg[leg] = search.from(leg);
        const bool are_too_many =
            request.lists_all && (count += by_leg[leg].duties.size()) > kMostDuties;
        if (are_too_many || search.is_overrun || (leg % 16 == 0 && stop.reached())) gives_up = true;
      }
    } catch (const std::bad_alloc&) {
      gives_up = true;
    }
  };
  std::vector<std::thread> helpers;
  for (int k = 1; k < request.threads; ++k) helpers.emplace_back(work);
  work();
  for (std::thread& helper : helpers) helper.join();
  if (gives_up) by_leg.clear();
  return by_leg;
}

}  // namespace gpusa
