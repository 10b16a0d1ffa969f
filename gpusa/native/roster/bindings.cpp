#include "core/binding_support.h"
#include "roster/bound.h"

namespace gpusa {

// Each function takes a packed RosterJob, whose arrays the caller keeps alive.
void bind_roster(nb::module_& module) {
  using kernel::RosterJob;
  module.def("roster_state_words", [](nb::bytes job) {
    int64_t first;
    return kernel::RosterState(job_of<RosterJob>(job), (int32_t*)&first).end - (int32_t*)&first;
  });
  module.def("bar_illegal", [](nb::bytes job, Output<uint16_t> tastes) {
    const Pool pool = job_of<RosterJob>(job).pool;
    without_gil([&] { bar_illegal(pool, tastes.data()); });
  });
  module.def("make_legal", [](nb::bytes job, Output<int32_t> holders) {
    return make_legal(job_of<RosterJob>(job).pool, {holders.data(), holders.size()});
  });

  nb::class_<Listing> listing(module, "RosterListing");
  def_array(listing, "people", &Listing::people), def_array(listing, "worths", &Listing::worths);
  def_array(listing, "start", &Listing::start), def_array(listing, "seats", &Listing::seats);
  module.def("list_rosters", [](nb::bytes job, size_t most, const Stop& stop) {
    const Pool pool = job_of<RosterJob>(job).pool;
    return without_gil([&] { return list_rosters(pool, most, stop); });
  });

  nb::class_<RosterBound> bound(module, "RosterBound");
  def_array(bound, "fans", &RosterBound::fans);
  bound
      .def("__init__",
           [](RosterBound* self, nb::bytes job, double unit) {
             const Pool pool = job_of<RosterJob>(job).pool;
             without_gil([&] { new (self) RosterBound(pool, unit); });
           })
      .def("advance", &RosterBound::advance, WithoutGil())
      .def_prop_ro("has_settled", &RosterBound::has_settled)
      .def_ro("iterations", &RosterBound::iterations)
      .def_ro("value", &RosterBound::value);
}

}  // namespace gpusa
