#include "core/binding_support.h"
#include "lp/bound.h"
#include "lp/column_tiles.h"
#include "lp/fixing.h"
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
  def_array(tiles, "row_scales", &Tiles::row_scales);
  def_array(tiles, "row_arrays", &Tiles::row_arrays);
  module.def("tile_columns", &tile_columns, WithoutGil());
  module.def(
      "scaled_duals", [](const Model& model, const Tiles& tiles, double unit, Input<double> duals) {
        return to_array(scaled_duals(model, tiles, unit, copy_of(duals, model.row_count()).data()));
      });

  module.def("marked_positions", [](Input<uint32_t> words) {
    return to_array(without_gil([&] { return marked_positions(span_of(words)); }));
  });
  module.def("depths_of", [](Input<int32_t> start) {
    int most = 0;
    for (size_t k = 1; k < start.size(); ++k) most = std::max(most, start(k) - start(k - 1));
    return nb::make_tuple(start(start.size() - 1), most);
  });
  module.def("plan_compaction",
             [](Input<int32_t> positions, Input<int32_t> start, Input<int32_t> side_start) {
               return to_array(without_gil([&] {
                 return plan_compaction(span_of(positions), span_of(start), span_of(side_start));
               }));
             });

  module.def("fitting_columns", [](const Model& model, Input<Column> order) {
    return to_array(fitting_columns(model, span_of(order)));
  });
  module.def(
      "left_after",
      [](const Model& model, Input<Column> columns, Input<Column> taken, Input<double> duals,
         const Stop& stop) {
        return left_after(model, span_of(columns), span_of(taken),
                          copy_of(duals, model.row_count()), stop);
      },
      WithoutGil());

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
