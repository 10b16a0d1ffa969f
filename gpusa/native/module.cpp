// The module gpusa._native.
#include "core/binding_support.h"

using namespace gpusa;

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);
  nb::class_<Stop>(module, "Stop")
      .def(nb::init<double>())
      .def(nb::init<double, const Stop&>(), nb::keep_alive<1, 3>())
      .def("request", &Stop::request)
      .def_prop_ro("requested", &Stop::requested)
      .def_prop_ro("reached", &Stop::reached)
      .def_prop_ro("seconds_left", &Stop::seconds_left);
  nb::class_<Model> model = bind_model(module);
  bind_presolve(model);
  bind_lp(module);
  bind_tree(module);
  bind_kernels(module);
  bind_kernel_memory(module);
  bind_layouts(module);
  bind_packets(module);
  bind_lns(module);
  bind_beam(module);
  bind_colgen(module);
  bind_crew(module);
  bind_roster(module);
  bind_io(module);
}
