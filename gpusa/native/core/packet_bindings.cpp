#include "core/binding_support.h"
#include "core/shipment.h"

namespace gpusa {

void bind_packets(nb::module_& module) {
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
      .def(
          "run",
          [](Packet& self, const std::string& build, double seconds) {
            return self.run(build_named(build), seconds);
          },
          WithoutGil());
  nb::class_<Shipment>(module, "Shipment")
      .def(nb::init<std::vector<Packet*>>(), nb::keep_alive<1, 2>())
      .def_prop_ro("inputs_end", &Shipment::inputs_end)
      .def_prop_ro("results_end", &Shipment::results_end)
      .def_prop_ro("device_bytes", &Shipment::device_bytes)
      .def("gather",
           [](const Shipment& self, Output<uint8_t> bytes) {
             if (bytes.size() != self.results_end()) throw std::length_error("no room to gather");
             without_gil([&] { self.gather(bytes.data()); });
           })
      .def("scatter",
           [](const Shipment& self, Input<uint8_t> results) {
             if (results.size() != self.results_end() - self.inputs_end())
               throw std::length_error("results are missing");
             without_gil([&] { self.scatter(results.data()); });
           })
      .def("launches", [](const Shipment& self, uint64_t address, double most_work) {
        nb::list all;
        for (const auto& [structs, jobs] : self.launches(address, most_work))
          all.append(nb::make_tuple(nb::bytes(structs.data(), structs.size()), jobs));
        return all;
      });
}

}  // namespace gpusa
