#include "core/binding_support.h"
#include "lp/bound.h"
#include "lp/column_tiles.h"
#include "lp/sifting.h"
#include "lp/relaxation.h"

namespace gpusa {

void bind_lp(nb::module_& module) {
  nb::class_<Pricing> pricing(module, "Pricing");
  def_array(pricing, "duals", &Pricing::duals), def_array(pricing, "reduced", &Pricing::reduced);
  pricing.def_ro("bound", &Pricing::bound);
  module.def(
      "price",
      [](const Model& model, Input<double> duals) {
        return price(model, copy_of(duals, model.row_count()));
      },
      WithoutGil());

  using Tiles = ColumnTiles;
  nb::class_<Tiles> tiles(module, "ColumnTiles");
  def_array(tiles, "order", &Tiles::order), def_array(tiles, "costs", &Tiles::costs);
  def_array(tiles, "start", &Tiles::start), def_array(tiles, "rows", &Tiles::rows);
  def_array(tiles, "side_start", &Tiles::side_start);
  def_array(tiles, "side_rows", &Tiles::side_rows);
  def_array(tiles, "side_values", &Tiles::side_values);
  module.def(
      "tile_columns",
      [](const Model& model, double unit, Input<double> row_scales) {
        return tile_columns(model, unit, copy_of(row_scales, model.row_count()).data());
      },
      WithoutGil());

  module.def("marked_positions",
             [](Input<uint32_t> words) { return to_array(marked_positions(span_of(words))); });
  module.def("plan_compaction", [](Input<int32_t> positions, Input<int32_t> start,
                                   Input<int32_t> side_start) {
    return to_array(plan_compaction(span_of(positions), span_of(start), span_of(side_start)));
  });

  nb::class_<Fixing> fixing(module, "Fixing");
  def_array(fixing, "columns", &Fixing::columns);
  fixing.def(nb::init<const Model&>(), nb::keep_alive<1, 2>())
      .def("copy", [](const Fixing& self) { return self; })
      .def("take", [](Fixing& self, Input<Column> candidates) {
        self.take(span_of(candidates), INT32_MAX);
      });

  nb::class_<Sifting> sifting(module, "Sifting");
  def_array(sifting, "positions", &Sifting::positions);
  def_array(sifting, "columns", &Sifting::columns), def_array(sifting, "primal", &Sifting::primal);
  sifting
      .def("__init__",
           [](Sifting* self, const Model& model, double unit, Input<double> scales,
              Input<double> duals) {
             const Row rows = model.row_count();
             new (self) Sifting(model, unit, copy_of(scales, rows), copy_of(duals, rows));
           })
      .def("copy", [](const Sifting& self) { return self; })
      .def("pricing_duals", [](const Sifting& self) { return to_array(self.pricing_duals()); })
      .def("true_duals",
           [](const Sifting& self, bool as_priced) { return to_array(self.true_duals(as_priced)); })
      .def("renew_working_set",
           [](Sifting& self, Input<int64_t> priced, Input<Column> store) {
             self.renew_working_set(span_of(priced), span_of(store));
           })
      .def("round_input",
           [](const Sifting& self, size_t padded) { return to_array(self.round_input(padded)); })
      .def("end_round", [](Sifting& self, Input<float> output,
                           size_t padded) { self.end_round(span_of(output), padded); })
      .def("move_to", [](Sifting& self, Input<int32_t> kept) { self.move_to(span_of(kept)); })
      .def("resume",
           [](Sifting& self, Input<Column> store, Input<double> primal, Input<double> radii) {
             self.resume(span_of(store), span_of(primal), span_of(radii));
           })
      .def("bar", &Sifting::bar)
      .def("fix", &Sifting::fix)
      .def_ro("limit", &Sifting::limit)
      .def_ro("open_rows", &Sifting::open_rows)
      .def_ro("is_pressed", &Sifting::is_pressed)
      .def_ro("estimate", &Sifting::estimate)
      .def_ro("objective", &Sifting::objective)
      .def_ro("shortfall", &Sifting::shortfall);

  nb::class_<Relaxed> relaxed(module, "Relaxed");
  def_array(relaxed, "duals", &Relaxed::duals), def_array(relaxed, "primal", &Relaxed::primal);
  relaxed.def_ro("shortfall", &Relaxed::shortfall).def_ro("objective", &Relaxed::objective);
  module.def(
      "interior_point",
      [](const Model& model, Input<double> radii, double tolerance, const Stop& stop) {
        return interior_point(model, copy_of(radii, model.row_count()).data(), tolerance, stop);
      },
      WithoutGil());
  module.def("cheapest_shares", [](const Model& model, int stride) {
    return to_array(without_gil([&] { return cheapest_shares(model, stride); }));
  });
}

}  // namespace gpusa
