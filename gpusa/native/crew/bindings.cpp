#include <nanobind/stl/pair.h>

#include "core/binding_support.h"
#include "crew/pricing.h"
#include "crew/mixed_pricing.h"

namespace gpusa {
namespace {

// Fills members from the attributes of the same names.
struct Fields {
  nb::object given;

  template <class T>
  void get(const char* name, T& value) const {
    value = nb::cast<T>(given.attr(name));
  }
  template <class T>
  void get(const char* name, std::vector<T>& values) const {
    const auto array = nb::cast<Input<T>>(given.attr(name));
    values = copy_of(array, array.size());
  }
};

Network network_of(nb::object compiled) {
  Network network;
  Fields from;
#define GET(owner, name) from.get(#name, owner.name)
  Pay& pay = network.pay;
  from = {compiled.attr("pay")};
  GET(pay, briefings), GET(pay, guarantee), GET(pay, duty_share), GET(pay, deadhead_share);
  GET(pay, away_share), GET(pay, deadhead_cost);

  Limits& limits = network.limits;
  from = {compiled.attr("limits")};
  GET(limits, longest_duty), GET(limits, most_legs), GET(limits, most_duties);
  GET(limits, longest_pairing), GET(limits, most_marked), GET(limits, shortest_break);
  GET(limits, longest_break), GET(limits, break_beyond_duty);

  Weeks& weeks = network.weeks;
  from = {compiled.attr("weeks")};
  for (nb::handle each : from.given.attr("limits"))
    weeks.limits.push_back(
        {nb::cast<int>(each[0]), nb::cast<double>(each[1]), nb::cast<double>(each[2])});
  GET(weeks, rest_minutes), GET(weeks, rest_nights), GET(weeks, rest_within);
  GET(weeks, rest_every), GET(weeks, night_begins), GET(weeks, night_ends);
  GET(weeks, night_minutes), GET(weeks, briefing), GET(weeks, debriefing);
  GET(weeks, may_bind), GET(weeks, binds_often);

  from = {compiled.attr("legs")};
  GET(network, departs), GET(network, arrives), GET(network, origins), GET(network, destinations);
  GET(network, originals), GET(network, later), GET(network, airports), GET(network, period_legs);

  from = {compiled.attr("connections")};
  GET(network, earliest_onward), GET(network, line_first), GET(network, line_last);
  GET(network, line_fees), GET(network, direct_start), GET(network, direct_feeders);
  GET(network, direct_fees);

  for (nb::handle each : compiled.attr("clocks")) {
    DutyLimits& clock = network.clocks.emplace_back();
    from = {nb::borrow(each)};
    GET(clock, landings), GET(clock, flying), GET(clock, marked_after);
  }
  from = {compiled};
  GET(network, rows), GET(network, days), GET(network, homes), GET(network, after_rest);
  GET(network, rest_fees), GET(network, home_airports), GET(network, home_clocks);
  GET(network, credit_rows), GET(network, crew_rows), GET(network, leg_rows);
  GET(network, clock_times), GET(network, ridden_rows), GET(network, row_fees);
#undef GET
  return network;
}

}  // namespace

void bind_crew(nb::module_& module) {
  nb::class_<HeuristicJobs>(module, "HeuristicJobs")
      .def(
          "__init__",
          [](HeuristicJobs* self, const Network& network, const std::string& build,
             const std::vector<std::vector<nb::bytes>>& groups, double credit_weight) {
            new (self) HeuristicJobs{network, build_named(build), {}, credit_weight};
            for (const auto& jobs : groups) {
              self->groups.push_back({job_of<kernel::DutyJob>(jobs.at(0))});
              for (size_t k = 1; k < jobs.size(); ++k)
                self->groups.back().pairings.push_back(job_of<kernel::PairingJob>(jobs[k]));
            }
          },
          nb::keep_alive<1, 2>())
      .def_ro("kernel_seconds", &HeuristicJobs::kernel_seconds)
      .def(
          "price",
          [](HeuristicJobs& self, Input<double> duals, double margin, double limit,
             bool ignores_vetoes) {
            return self.price(span_of(duals), margin, limit, ignores_vetoes);
          },
          WithoutGil());

  nb::class_<PricingTurns>(module, "PricingTurns")
      .def("__init__",
           [](PricingTurns* self, Input<double> alarms, int period, int first_exact) {
             new (self) PricingTurns(copy_of(alarms, alarms.size()), period, first_exact);
           })
      .def("is_exact",
           [](PricingTurns& self, Input<double> duals) { return self.is_exact(span_of(duals)); });
  nb::class_<MixedPricing, OwnGenerator>(module, "MixedPricing")
      .def(nb::init<std::vector<HeuristicJobs*>, PricingTurns, Indices, double, double>(),
           nb::keep_alive<1, 2>());

  nb::class_<Priced>(module, "Priced")
      .def_ro("pairings", &Priced::pairings)
      .def_ro("least", &Priced::least)
      .def_ro("is_complete", &Priced::is_complete);

  nb::class_<Network>(module, "Network")
      .def("__init__",
           [](Network* self, nb::object compiled) { new (self) Network(network_of(compiled)); })
      .def("spare",
           [](Network& self, const std::vector<std::vector<Hop>>& paths) {
             self.spared = KeySet(paths.size());
             for (const std::vector<Hop>& hops : paths) self.spared.insert(key_of(hops));
           })
      .def("describe",
           [](const Network& self, const std::vector<std::vector<Hop>>& paths) {
             Pairings described;
             for (const std::vector<Hop>& hops : paths) self.append(hops, described);
             return described;
           })
      .def("unvetoed",
           [](const Network& self, const Pairings& pairings) {
             Indices kept;
             for (size_t j = 0; j + 1 < pairings.path_start.size(); ++j) {
               const auto hops = std::span(pairings.paths)
                                     .first(pairings.path_start[j + 1])
                                     .subspan(pairings.path_start[j]);
               if (!hops.empty() && !self.is_vetoed(hops)) kept.push_back(j);
             }
             return to_array(std::move(kept));
           })
      .def("window", [](const Network& self, Input<double> duals,
                        double margin) { return self.window(span_of(duals), margin); })
      .def("flown_values",
           [](const Network& self, Input<double> duals, double per_minute, double most) {
             return to_array(self.flown_values(span_of(duals), per_minute, most));
           })
      .def(
          "below_limit",
          [](const Network& self, Input<Hop> paths, int width, Input<double> duals, double limit,
             bool ignores_vetoes) {
            return self.below_limit(span_of(paths), width, span_of(duals), limit, ignores_vetoes);
          },
          WithoutGil())
      .def(
          "price",
          [](const Network& self, Input<double> duals, bool lists_all, bool ignores_vetoes,
             double limit, double margin, int threads, const Stop& stop,
             const std::vector<std::pair<Indices, double>>& penalised) {
            std::vector<OddSet> odd_sets;
            for (const auto& [rows, penalty] : penalised) odd_sets.push_back({rows, penalty});
            const auto [first, end] = self.window(span_of(duals), margin);
            return price_pairings(
                self,
                {span_of(duals), lists_all, ignores_vetoes, limit, first, end, threads, odd_sets},
                stop);
          },
          WithoutGil());
}

}  // namespace gpusa
