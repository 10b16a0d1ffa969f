#include "core/binding_support.h"
#include "presolve/presolve.h"

namespace gpusa {

void bind_presolve(nb::class_<Model>& model) {
  model
      .def(
          "simplify",
          [](const Model& self, Input<int8_t> fixes, const Stop& stop) {
            return simplify(self, copy_of(fixes, self.column_count()), stop);
          },
          WithoutGil())
      .def("presolve", &presolve, WithoutGil())
      .def("presolve_in_place", &presolve_in_place, WithoutGil())
      .def("take_out_row_costs", &take_out_row_costs, WithoutGil())
      .def("propagate", [](const Model& self, Input<int8_t> given, const Stop& stop) {
        Fixes fixes = copy_of(given, self.column_count());
        const bool met = without_gil([&] { return propagate(self, fixes, stop) < 0; });
        return met ? std::optional(to_array(std::move(fixes))) : std::nullopt;
      });
}

}  // namespace gpusa
