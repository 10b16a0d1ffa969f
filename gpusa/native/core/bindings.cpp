#include "core/binding_support.h"

namespace gpusa {

nb::class_<Model> bind_model(nb::module_& module) {
  nb::class_<Model> model(module, "Model");
  model.def("__init__", [](Model* self, Input<double> costs, Input<int64_t> start, Input<Row> rows,
                           Input<double> values, Input<double> lower, Input<double> upper) {
    const nb::gil_scoped_release release;
    Model& made = *new (self) Model;
    const size_t n = costs.size(), m = lower.size();
    made.costs = copy_of(costs, n), made.start = copy_of(start, n + 1);
    made.rows = copy_of(rows, made.start.back()), made.values = copy_of(values, values.size());
    made.lower = copy_of(lower, m), made.upper = copy_of(upper, m);
    made.under_cost.assign(m, kInfinity), made.over_cost.assign(m, kInfinity);
    made.kinds.assign(m, kSide), made.duals.assign(m, 0);
    made.ids.resize(n), made.row_ids.resize(m);
    std::iota(made.ids.begin(), made.ids.end(), 0);
    std::iota(made.row_ids.begin(), made.row_ids.end(), 0);
  });
  def_array(model, "costs", &Model::costs), def_array(model, "start", &Model::start);
  def_array(model, "rows", &Model::rows), def_array(model, "values", &Model::values);
  def_array(model, "lower", &Model::lower), def_array(model, "upper", &Model::upper);
  def_array(model, "under_cost", &Model::under_cost),
      def_array(model, "over_cost", &Model::over_cost);
  def_array(model, "kinds", &Model::kinds), def_array(model, "duals", &Model::duals);
  def_array(model, "ids", &Model::ids), def_array(model, "row_ids", &Model::row_ids);
  def_array(model, "taken", &Model::taken), def_array(model, "merged", &Model::merged);
  model.def_prop_ro("offset", &Model::offset)
      .def_ro("infeasible", &Model::infeasible)
      .def_ro("conflict", &Model::conflict)
      .def_prop_ro("row_count", &Model::row_count)
      .def_prop_ro("column_count", &Model::column_count)
      .def_prop_ro("side_count", &Model::side_count)
      .def("ceiling", &Model::ceiling, WithoutGil())
      .def("typical_cost", &Model::typical_cost)
      .def("set_kinds",
           [](Model& self, Input<uint8_t> kinds) { self.kinds = copy_of(kinds, self.row_count()); })
      .def("set_prices",
           [](Model& self, Input<double> under, Input<double> over, double fold_limit) {
             self.under_cost = copy_of(under, self.row_count());
             self.over_cost = copy_of(over, self.row_count()), self.fold_limit = fold_limit;
           })
      .def_prop_ro("has_soft_rows", &Model::has_soft_rows)
      .def("is_solved_by",
           [](const Model& self, Input<Column> columns) {
             return self.is_solved_by(span_of(columns));
           })
      .def("cost_of",
           [](const Model& self, Input<Column> columns) { return self.cost_of(span_of(columns)); })
      .def("largest_entries", [](const Model& self) { return to_array(self.largest_entries()); })
      .def("reduced_costs",
           [](const Model& self, Input<double> duals) {
             return to_array(
                 without_gil([&] { return self.reduced_costs(copy_of(duals, self.row_count())); }));
           })
      .def(
          "select",
          [](const Model& self, Input<Column> columns, Input<double> duals) {
            Model part = self.select(span_of(columns));
            part.duals = copy_of(duals, self.row_count());
            return part;
          },
          WithoutGil())
      .def(
          "with_singletons",
          [](const Model& self, Input<Row> rows, Input<double> costs, Column first_id) {
            return self.with_singletons(span_of(rows), copy_of(costs, rows.size()), first_id);
          },
          WithoutGil())
      .def("best_per_row", [](const Model& self, Input<double> scores, int count) {
        return to_array(without_gil([&] { return best_per_row(self, scores.data(), count); }));
      });
  module.def("smallest", [](Input<double> scores, size_t count) {
    return to_array(without_gil([&] { return smallest(span_of(scores), count); }));
  });
  module.def("positions_in", [](Input<Column> sorted_ids, Input<Column> wanted) {
    return to_array(
        without_gil([&] { return positions_in(span_of(sorted_ids), span_of(wanted)); }));
  });
  module.def(
      "careful_sum_at",
      [](Input<double> values, Input<Column> places) {
        CarefulSum sum;
        for (Column place : span_of(places)) {
          if (size_t(place) >= values.size()) throw std::out_of_range("no such column");
          sum.add(values.data()[place]);
        }
        return sum.value();
      },
      WithoutGil());
  module.def("count_common", [](Input<Column> first, Input<Column> second) {
    size_t count = 0;
    for (size_t a = 0, b = 0; a < first.size() && b < second.size();) {
      const Column left = first.data()[a], right = second.data()[b];
      count += left == right, a += left <= right, b += right <= left;
    }
    return count;
  });
  return model;
}

}  // namespace gpusa
