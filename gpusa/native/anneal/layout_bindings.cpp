#include "anneal/settings.h"
#include "anneal/working_set.h"
#include "core/binding_support.h"

namespace gpusa {
namespace {

void bind_scaling(nb::module_& module) {
  nb::class_<RecordCosts>(module, "RecordCosts")
      .def(nb::init<const Model&, int>())
      .def_ro("factor", &RecordCosts::factor)
      .def("of", [](const RecordCosts& self, Input<double> costs) {
        std::vector<int64_t> whole;
        for (double cost : span_of(costs)) whole.push_back(self.of(cost));
        return to_array(std::move(whole));
      });
  nb::class_<WholeRows> whole(module, "WholeRows");
  whole.def(nb::init<const Model&, const RecordCosts&>());
  def_array(whole, "values", &WholeRows::values), def_array(whole, "prices", &WholeRows::prices);
  def_array(whole, "lower", &WholeRows::lower), def_array(whole, "upper", &WholeRows::upper);
  def_array(whole, "factors", &WholeRows::factors);
}

void bind_working_set(nb::module_& module) {
  module.def(
      "choose_working_set",
      [](const Model& model, Input<double> duals, Input<double> scores, double width,
         Input<Column> ids) {
        return choose_working_set(model, copy_of(duals, model.row_count()), span_of(scores), width,
                                  span_of(ids));
      },
      WithoutGil());
  module.def("cheap_or_short", [](const Model& model, Input<double> scores, size_t count) {
    return to_array(without_gil([&] { return cheap_or_short(model, span_of(scores), count); }));
  });
  module.def(
      "energy_scale",
      [](const Model& model, Input<double> reduced, double gap) {
        return energy_scale(model, span_of(reduced), gap);
      },
      WithoutGil());
}

void bind_settings(nb::module_& module) {
  nb::class_<Drawn> drawn(module, "Drawn");
  def_array(drawn, "warm", &Drawn::warm), def_array(drawn, "rows", &Drawn::rows);
  nb::class_<Settings>(module, "Settings")
      .def(nb::init<>())
      .def("draw", &Settings::draw)
      .def("learn", [](Settings& self, const Drawn& drawn, Input<int64_t> records) {
        self.learn(drawn, copy_of(records, 2 * drawn.warm.size()));
      });
}

}  // namespace

void bind_layouts(nb::module_& module) {
  bind_scaling(module), bind_working_set(module), bind_settings(module);
  module.def("fits_focused", &fits_focused), module.def("suits_focused", &suits_focused);

  using Layout = FocusedLayout;
  nb::class_<Layout> layout(module, "FocusedLayout");
  for (const auto& [name, member] : {std::pair{"column_start", &Layout::column_start},
                                     {"energies", &Layout::energies},
                                     {"reserved_rows", &Layout::reserved_rows},
                                     {"base_weights", &Layout::base_weights},
                                     {"row_works", &Layout::row_works},
                                     {"side_values", &Layout::side_values},
                                     {"side_limits", &Layout::side_limits},
                                     {"side_groups", &Layout::side_groups},
                                     {"group_start", &Layout::group_start},
                                     {"group_columns", &Layout::group_columns}})
    def_array(layout, name, member);
  def_array(layout, "column_rows", &Layout::column_rows),
      def_array(layout, "costs", &Layout::costs);
  def_array(layout, "side_units", &Layout::side_units),
      def_array(layout, "side_caps", &Layout::side_caps);
  def_array(layout, "side_prices", &Layout::side_prices);
  layout.def(nb::init<Model, double, bool>(), WithoutGil())
      .def_ro("model", &Layout::model)
      .def_prop_ro("is_general", &Layout::is_general)
      .def_ro("rows", &Layout::rows)
      .def_ro("exclusive_rows", &Layout::exclusive_rows)
      .def_ro("required_rows", &Layout::required_rows)
      .def_ro("sides", &Layout::sides)
      .def_ro("depth", &Layout::depth)
      .def_ro("weight_cap", &Layout::weight_cap)
      .def_ro("move_work", &Layout::move_work)
      .def_ro("most_side_energy", &Layout::most_side_energy)
      .def_prop_ro("column_count", &Layout::column_count)
      .def("ids", [](const Layout& self, Input<Column> chosen) {
        return to_array(without_gil([&] { return self.ids(span_of(chosen)); }));
      });
}

}  // namespace gpusa
