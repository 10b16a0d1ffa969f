#include "colgen/own_part.h"
#include "colgen/own_round.h"
#include "core/binding_support.h"

namespace gpusa {
namespace {

void bind_column_set(nb::module_& module) {
  using Set = ColumnSet;
  nb::class_<Set> set(module, "ColumnSet");
  def_array(set, "costs", &Set::costs), def_array(set, "keys", &Set::keys);
  def_array(set, "start", &Set::start), def_array(set, "rows", &Set::rows);
  def_array(set, "values", &Set::values), def_array(set, "paths", &Set::paths);
  def_array(set, "path_start", &Set::path_start);
  set.def(nb::init<>())
      .def("__init__",
           [](Set* self, Input<double> costs, Input<int64_t> start, Input<Row> rows,
              Input<double> values, Input<uint64_t> keys) {
             Set& made = *new (self) Set;
             const size_t count = costs.size();
             made.costs = copy_of(costs, count), made.keys = copy_of(keys, count);
             made.start = copy_of(start, count + 1), made.path_start.resize(count + 1);
             made.rows = copy_of(rows, made.start.back());
             made.values = copy_of(values, made.start.back());
           })
      .def("__len__", &Set::size)
      .def(
          "take",
          [](const Set& self, Input<Column> places) {
            Set chosen;
            for (Column j : span_of(places)) chosen.append(self, (self.costs.at(j), j));
            return chosen;
          },
          WithoutGil())
      .def(
          "joined",
          [](const Set& self, const Set& others, Column most) {
            Set all;
            all.join(self, most), all.join(others, most);
            return all;
          },
          nb::arg(), nb::arg("most") = INT32_MAX, WithoutGil())
      .def("places_of",
           [](const Set& self, const Set& others) {
             return to_array(without_gil([&] {
               const KeySet keys(others);
               Indices places;
               for (Column j = 0; j < self.size(); ++j)
                 if (keys.contains(self.keys[j])) places.push_back(j);
               return places;
             }));
           })
      .def("activity",
           [](const Set& self, Row rows) {
             return to_array(without_gil([&] { return self.activity(rows); }));
           })
      .def("in_model", &Set::in_model, WithoutGil());
}

}  // namespace

void bind_colgen(nb::module_& module) {
  bind_column_set(module);
  nb::class_<OwnGenerator>(module, "OwnGenerator")
      .def_ro("host_seconds", &OwnGenerator::host_seconds)
      .def_ro("kernel_seconds", &OwnGenerator::kernel_seconds);
  nb::class_<Master>(module, "Master")
      .def(
          "__init__",
          [](Master* self, const Model& rows, const ColumnSet& artificials, double unit,
             Input<double> duals, double radius, double kept_per_row) {
            new (self) Master(rows, artificials, unit, copy_of(duals, rows.row_count()), radius,
                              kept_per_row);
          },
          WithoutGil())
      .def("add", &Master::add, WithoutGil())
      .def("favour", &Master::favour, WithoutGil())
      .def("take", &Master::take, WithoutGil())
      .def("model", &Master::model, WithoutGil())
      .def("resume",
           [](const Master& self, const ColumnTiles& tiles, Output<float> primal,
              Output<float> radii) {
             self.resume(tiles, {primal.data(), primal.size()}, {radii.data(), radii.size()});
           })
      .def(
          "end_round",
          [](Master& self, const ColumnTiles& tiles, Input<float> duals, Input<int32_t> positions,
             Input<float> primal, Input<int32_t> fixed, bool remembers) {
            self.end_round(tiles, span_of(duals), span_of(positions), span_of(primal),
                           span_of(fixed), remembers);
          },
          WithoutGil())
      .def("own_round",
           [](Master& self, const std::string& build, nb::bytes orders, nb::bytes last,
              double unit) {
             const auto job = job_of<kernel::SiftJob>(orders);
             const auto before = job_of<kernel::SiftProgress>(last);
             const OwnRound round = without_gil(
                 [&] { return run_own_round(self, build_named(build), job, before, unit); });
             return nb::make_tuple(nb::bytes(&round.progress, sizeof round.progress),
                                   round.kernel_seconds);
           })
      .def("own_part",
           [](Master& self, const std::string& build, nb::bytes settling, nb::bytes diving,
              int rounds, double unit, double cutoff, OwnGenerator& generator, const Stop& stop) {
             const PartOrders orders = {job_of<kernel::SiftJob>(settling),
                                        job_of<kernel::SiftJob>(diving), rounds, unit, cutoff};
             const nb::gil_scoped_release release;
             return solve_own_part(self, build_named(build), orders, generator, stop);
           })
      .def("prices",
           [](const Master& self) { return to_array(without_gil([&] { return self.prices(); })); })
      .def("duals", [](const Master& self) { return to_array(self.duals); })
      .def(
          "columns", [](const Master& self) { return self.columns; }, WithoutGil())
      .def(
          "taken", [](const Master& self) { return self.taken; }, WithoutGil())
      .def(
          "used", [](const Master& self) { return self.used; }, WithoutGil())
      .def_prop_ro("open_rows", &Master::open_rows)
      .def_prop_ro("taken_cost", &Master::taken_cost);
}

}  // namespace gpusa
