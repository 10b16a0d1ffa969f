#include "core/binding_support.h"
#include "lns/part_chains.h"
#include "lns/parts.h"
#include "lp/small_lp.h"

namespace gpusa {
namespace {

void bind_packet(nb::module_& module) {
  nb::class_<Packet>(module, "Packet")
      .def_ro("kernel", &Packet::kernel)
      .def_ro("units", &Packet::units)
      .def_ro("shared_words", &Packet::shared_words)
      .def_ro("work", &Packet::work)
      .def_prop_ro("spent", &Packet::spent)
      .def_prop_ro("goes_on", &Packet::goes_on)
      .def_prop_ro("done", &Packet::done)
      .def_ro("is_divisible", &Packet::is_divisible)
      .def("rewind", &Packet::rewind)
      .def_prop_ro("inputs_end", &Packet::inputs_end)
      .def_prop_ro("results_end", &Packet::results_end)
      .def_prop_ro("device_bytes", &Packet::device_bytes)
      .def(
          "run",
          [](Packet& self, const std::string& build, double seconds) {
            return self.run(build_named(build), seconds);
          },
          WithoutGil())
      .def("gather",
           [](const Packet& self) { return to_array(without_gil([&] { return self.gather(); })); })
      .def("scatter", [](Packet& self, Input<uint8_t> results) { self.scatter(span_of(results)); })
      .def("jobs_at", [](const Packet& self, uint64_t address, double most_work) {
        nb::list jobs;
        for (const Packet::JobBytes& job : self.jobs_at(address, most_work))
          jobs.append(nb::bytes(job.data(), job.size()));
        return jobs;
      });
}

void bind_small_lp(nb::module_& module) {
  nb::class_<SmallLp, Packet>(module, "SmallLp")
      .def(
          "__init__",
          [](SmallLp* self, const Model& model, nb::bytes orders, int room, double cutoff,
             double dive_cutoff) {
            const auto job = job_of<kernel::SiftJob>(orders);
            const nb::gil_scoped_release release;
            (new (self) SmallLp(model, model.typical_cost(), job, room))
                ->set_cutoffs(cutoff, dive_cutoff);
          },
          nb::keep_alive<1, 2>())
      .def_prop_ro("phase", [](SmallLp& self) { return self.progress().phase; })
      .def_prop_ro("is_diving", [](SmallLp& self) { return bool(self.progress().is_diving); })
      .def("duals", [](const SmallLp& self) { return to_array(self.duals()); })
      .def("rest", &SmallLp::rest, WithoutGil());
}

void bind_part_chains(nb::module_& module) {
  nb::class_<PartChains, Packet> chains(module, "PartChains");
  def_array(chains, "records", &PartChains::records);
  chains.def_prop_ro("drawn", [](const PartChains& self) { return self.drawn; })
      .def("solutions", [](const PartChains& self, size_t most) {
        nb::list found;
        for (Indices& ids : without_gil([&] { return self.solutions(most); }))
          found.append(to_array(std::move(ids)));
        return found;
      });
  module.def(
      "part_chains",
      [](const Model& part, Input<double> duals, double cost, double margin, Input<Column> start,
         double width, const Settings& settings, int chains, double warm_share,
         double moves_per_row, double extra_moves, double most_step_work, Indices coolings,
         Input<int32_t> noise, int tile_width, uint32_t seed) -> PartChains* {
        std::optional<FocusedLayout> layout = lay_out_part(part, copy_of(duals, part.row_count()),
                                                           cost, margin, span_of(start), width);
        if (!layout) return nullptr;
        return new PartChains(
            std::move(*layout), span_of(start), settings,
            {chains, warm_share, moves_per_row, extra_moves, most_step_work, std::move(coolings),
             copy_of(noise, noise.size()), tile_width, seed});
      },
      nb::rv_policy::take_ownership, WithoutGil());
}

}  // namespace

void bind_lns(nb::module_& module) {
  bind_packet(module), bind_small_lp(module), bind_part_chains(module);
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
          [](const PartMaker& self, Input<Column> ids, double size, uint64_t seed, int claimant,
             const Stop& stop) { return self.around(span_of(ids), size, seed, claimant, stop); },
          WithoutGil());
  module.def(
      "graft", [](const Model& model, Input<Column> base, Input<Column> donor, double least_gain) {
        std::optional<Indices> columns =
            without_gil([&] { return graft(model, span_of(base), span_of(donor), least_gain); });
        return columns ? std::optional(to_array(std::move(*columns))) : std::nullopt;
      });
}

}  // namespace gpusa
