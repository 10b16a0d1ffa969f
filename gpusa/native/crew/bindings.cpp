#include "core/binding_support.h"
#include "crew/pricing.h"

namespace gpusa {
namespace {

template <class T>
std::vector<T> whole(const Input<T>& array) {
  return copy_of(array, array.size());
}

WorkRules rules_of(nb::handle given) {
  const auto get = [&](const char* name) { return nb::cast<double>(given.attr(name)); };
  return {.min_connection = get("min_connection"),
          .min_rest = get("min_rest"),
          .max_rest = get("max_rest"),
          .max_duty = get("max_duty"),
          .max_duty_flying = get("max_duty_flying"),
          .max_duty_legs = get("max_duty_legs"),
          .max_duties = get("max_duties"),
          .max_away = get("max_away"),
          .briefing = get("briefing"),
          .debriefing = get("debriefing"),
          .duty_guarantee = get("duty_guarantee"),
          .deadhead_share = get("deadhead_share"),
          .away_share = get("away_share"),
          .deadhead_cost = get("deadhead_cost"),
          .rest_cost = get("rest_cost")};
}

}  // namespace

void bind_crew(nb::module_& module) {
  nb::class_<Priced>(module, "Priced")
      .def_ro("pairings", &Priced::pairings)
      .def_ro("least", &Priced::least)
      .def_ro("is_complete", &Priced::is_complete);

  using Ints = Input<int32_t>;
  nb::class_<Network> network(module, "Network");
  def_array(network, "departs", &Network::departs),
      def_array(network, "arrives", &Network::arrives);
  def_array(network, "origins", &Network::origins);
  def_array(network, "destinations", &Network::destinations);
  def_array(network, "days", &Network::days), def_array(network, "bases", &Network::bases);
  def_array(network, "credit_rows", &Network::credit_rows);
  def_array(network, "crew_rows", &Network::crew_rows),
      def_array(network, "later", &Network::later);
  def_array(network, "connections", &Network::connections);
  def_array(network, "after_rest", &Network::after_rest);
  network.def_ro("airports", &Network::airports)
      .def("__init__",
           [](Network* self, nb::handle rules, Input<double> departs, Input<double> arrives,
              Ints origins, Ints destinations, Ints days, Ints bases, Ints credit_rows,
              Ints crew_rows) {
             new (self) Network{rules_of(rules), whole(departs),      whole(arrives),
                                whole(origins),  whole(destinations), whole(days),
                                whole(bases),    whole(credit_rows),  whole(crew_rows)};
             self->link();
           })
      .def("describe",
           [](const Network& self, const std::vector<std::vector<Hop>>& paths) {
             Pairings described;
             for (const std::vector<Hop>& hops : paths) self.append(hops, described);
             return described;
           })
      .def(
          "below_limit",
          [](const Network& self, Ints paths, int width, Input<double> duals, double limit) {
            return self.below_limit(span_of(paths), width, span_of(duals), limit);
          },
          WithoutGil())
      .def(
          "price",
          [](const Network& self, Input<double> duals, bool lists_all, double limit, int first_leg,
             int end_leg, int threads, const Stop& stop) {
            return price_pairings(
                self, {span_of(duals), lists_all, limit, first_leg, end_leg, threads}, stop);
          },
          WithoutGil());
}

}  // namespace gpusa
