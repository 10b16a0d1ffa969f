#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "core/binding_support.h"
#include "lns/chooser.h"
#include "lns/grafting.h"

namespace gpusa {
namespace {

using Found = std::pair<double, Input<Column>>;

void bind_attempt(nb::module_& module) {
  nb::class_<Attempt>(module, "Attempt")
      .def_prop_ro("is_on_whole", [](const Attempt& self) { return !self.request.parent; })
      .def_prop_ro("seed", [](const Attempt& self) { return uint32_t(self.request.seed); })
      .def_prop_ro("chains", [](const Attempt& self) { return self.request.chains; })
      .def_prop_ro("dive",
                   [](const Attempt& self) {
                     const DiveChoice& d = self.request.dive;
                     return nb::make_tuple(d.noise, d.rows_left, d.reserve, d.mass_left, d.cutoff);
                   })
      .def_prop_ro("step_share", [](const Attempt& self) { return self.request.dive.share; })
      .def_prop_ro("cutoff", &Attempt::cutoff)
      .def_prop_ro("needs_large_lp", &Attempt::needs_large_lp)
      .def_prop_ro("model", [](const Attempt& self) { return self.model(); })
      .def("begin_with", &Attempt::begin_with)
      .def("next_packet", &Attempt::next_packet, nb::rv_policy::reference_internal, WithoutGil())
      .def("take_duals",
           [](Attempt& self, std::shared_ptr<Model> model, Input<double> duals) {
             self.take_duals(model, copy_of(duals, model->row_count()));
           })
      .def("take_rest", &Attempt::take_rest)
      .def("give_up", &Attempt::give_up)
      .def_ro("solutions", &Attempt::solutions)
      .def_ro("records", &Attempt::records);
}

Solution solution_of(const Found& found) {
  return {found.first, copy_of(found.second, found.second.size())};
}

// One that is known already has its columns gathered. A new one joins them.
std::shared_ptr<const Parent> parent_among(std::vector<std::shared_ptr<const Parent>>& known,
                                           Solution solution, std::shared_ptr<PartMaker> maker) {
  for (const auto& each : known)
    if (each->maker == maker && each->cost == solution.cost && each->ids == solution.ids)
      return each;
  return known.emplace_back(std::make_shared<Parent>(std::move(solution), std::move(maker)));
}

void bind_chooser(nb::module_& module) {
  nb::class_<AttemptRules>(module, "AttemptRules")
      .def("__init__",
           [](AttemptRules* self, nb::bytes orders, int room_per_row, int extra_room,
              int most_columns, int most_entries, double moves_per_row, double extra_moves,
              double warm_share, Indices coolings, Input<int32_t> noise) {
             new (self) AttemptRules{job_of<kernel::SiftJob>(orders),
                                     room_per_row,
                                     extra_room,
                                     most_columns,
                                     most_entries,
                                     moves_per_row,
                                     extra_moves,
                                     warm_share,
                                     std::move(coolings),
                                     copy_of(noise, noise.size())};
           });
  nb::class_<AttemptChooser>(module, "AttemptChooser")
      .def("__init__",
           [](AttemptChooser* self, const Model& model,
              const std::vector<std::tuple<double, bool, bool>>& listed, const AttemptRules& rules,
              bool is_elastic, double effort) {
             std::vector<Operator> operators;
             for (auto [rows, anneals, searches] : listed)
               operators.push_back({rows, anneals, searches});
             new (self) AttemptChooser(model, std::move(operators), rules, is_elastic, effort);
           })
      .def("set_searchers",
           [](AttemptChooser& self, int count, int chains, bool is_wide, bool claims_parts) {
             self.searchers = {count, chains, is_wide, claims_parts};
           })
      .def(
          "set_scene",
          [](AttemptChooser& self, std::shared_ptr<PartMaker> parts,
             const std::vector<Found>& parents, Reals widths, double best_cost, double margin,
             bool cuts_off_dives) {
            auto known = std::move(self.scene.parents);
            self.scene = {{}, std::move(widths), best_cost, margin, cuts_off_dives};
            for (const Found& found : parents)
              self.scene.parents.push_back(parent_among(known, solution_of(found), parts));
          },
          nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg())
      .def(
          "choose",
          [](const AttemptChooser& self, int searcher, uint64_t seed, int tile_width,
             const Stop& stop) {
            return new Attempt(self.choose(searcher, seed, tile_width), stop);
          },
          nb::keep_alive<0, 5>())
      .def("take_up",
           [](AttemptChooser& self, const Model& model, const Found& best, double margin,
              double bound, const std::vector<std::pair<Attempt*, double>>& ended, size_t most) {
             size_t fruitless = 0;
             std::vector<Harvest::Offer> offers = without_gil([&] {
               Harvest harvest(model, solution_of(best), margin);
               for (auto [attempt, work] : ended) {
                 const double gap = std::max(harvest.best_cost() - bound, 1e-300);
                 const double gain = harvest.add(*attempt);
                 self.learn(*attempt, gain / gap, work), fruitless = gain ? 0 : fruitless + 1;
               }
               return harvest.offers(most);
             });
             nb::list listed;
             for (Harvest::Offer& offer : offers)
               listed.append(nb::make_tuple(to_array(std::move(offer.solution.ids)), offer.source));
             return nb::make_tuple(listed, fruitless);
           });
}

}  // namespace

void bind_lns(nb::module_& module) {
  bind_attempt(module), bind_chooser(module);
  nb::class_<PartMaker>(module, "PartMaker")
      .def(
          "__init__",
          [](PartMaker* self, const Model& whole, const Pricing& pricing, Input<Column> pool,
             Input<uint8_t> live, bool all_link) {
            new (self) PartMaker(whole, pricing, span_of(pool), copy_of(live, whole.column_count()),
                                 all_link);
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), WithoutGil())
      .def(
          "around",
          [](const PartMaker& self, Input<Column> ids, double size, uint64_t seed,
             const Stop& stop) {
            return self.around(self.base_of(span_of(ids)), size, seed, 0, stop);
          },
          WithoutGil());
  module.def(
      "graft", [](const Model& model, Input<Column> base, Input<Column> donor, double least_gain) {
        std::optional<Indices> columns =
            without_gil([&] { return graft(model, span_of(base), span_of(donor), least_gain); });
        return columns ? std::optional(to_array(std::move(*columns))) : std::nullopt;
      });
}

}  // namespace gpusa
