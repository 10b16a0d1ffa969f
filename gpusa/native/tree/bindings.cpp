#include "core/binding_support.h"
#include "tree/cuts.h"
#include "tree/tree.h"

namespace gpusa {

void bind_tree(nb::module_& module) {
  module.def(
      "odd_row_sets",
      [](const Model& model, Input<double> primal, size_t most) {
        return odd_row_sets(model, copy_of(primal, model.column_count()), most);
      },
      WithoutGil());
  nb::class_<Pseudocosts>(module, "Pseudocosts").def(nb::init<>());
  nb::class_<Tree::Status>(module, "TreeStatus")
      .def_ro("exhausted", &Tree::Status::exhausted)
      .def_ro("cuts_failed", &Tree::Status::cuts_failed)
      .def_ro("bound", &Tree::Status::bound)
      .def_ro("progress", &Tree::Status::progress)
      .def_ro("work", &Tree::Status::work)
      .def_ro("nodes", &Tree::Status::nodes)
      .def_ro("pauses", &Tree::Status::pauses)
      .def_ro("solution", &Tree::Status::solution);
  nb::class_<Tree>(module, "Tree")
      .def(nb::init<const Model&, double, double, std::shared_ptr<Pseudocosts>, bool>())
      .def("run", &Tree::run, WithoutGil())
      .def("lower_cutoff", &Tree::lower_cutoff)
      .def("status", &Tree::status);
}

}  // namespace gpusa
