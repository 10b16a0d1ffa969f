#include "core/binding_support.h"
#include "lp/bound.h"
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

  nb::class_<Relaxed> relaxed(module, "Relaxed");
  def_array(relaxed, "duals", &Relaxed::duals), def_array(relaxed, "levels", &Relaxed::levels);
  relaxed.def_ro("shortfall", &Relaxed::shortfall).def_ro("objective", &Relaxed::objective);
  module.def(
      "interior_point",
      [](const Model& model, Input<double> radii, double tolerance, const Stop& stop) {
        return interior_point(model, copy_of(radii, model.row_count()).data(), tolerance, stop);
      },
      WithoutGil());
  module.def("cheapest_shares", [](const Model& model) {
    return to_array(without_gil([&] { return cheapest_shares(model); }));
  });
  module.def("volume", &volume, WithoutGil());
}

}  // namespace gpusa
