#include "core/binding_support.h"
#include "anneal/unit_queue.h"
#include "core/kernel_jobs.h"
#include "anneal/tiles.h"

namespace gpusa {

namespace {

std::vector<std::string> usable_builds() {
#ifdef GPUSA_HAS_VECTOR_BUILDS
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
                        __builtin_cpu_supports("fma");
  const bool has_avx512 = __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512bw") &&
                          __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512cd");
  if (has_avx2 && has_avx512) return {"avx512", "avx2", "scalar"};
  if (has_avx2) return {"avx2", "scalar"};
#endif
  return {"scalar"};
}

// A job struct of NumPy's arrays, or of a GPU's. Each field is a name, its place, the code of its
// type as in the module `struct`, and for an array the size of an element.
nb::bytes pack_job(nb::tuple fields, size_t size, nb::dict values, bool is_on_gpu) {
  std::string packed(size, 0);
  for (nb::handle field : fields) {
    const nb::object value = values[field[0]];
    const char code = nb::cast<int>(field[2]);
    const auto put = [&, at = nb::cast<size_t>(field[1])](auto number) {
      std::memcpy(&packed[at], &number, sizeof number);
    };
    if (const int item_size = nb::cast<int>(field[3]); !item_size) {
      code == 'f'   ? put(nb::cast<float>(value))
      : code == 'q' ? put(nb::cast<int64_t>(value))
      : code == 'I' ? put(nb::cast<uint32_t>(value))
                    : put(nb::cast<int32_t>(value));
    } else if (!value.is_none()) {
      Py_buffer view = {};
      char own_code;
      if (is_on_gpu) {
        const nb::object type = value.attr("dtype");
        own_code = nb::cast<char>(type.attr("char"));
        view.itemsize = nb::cast<int>(type.attr("itemsize"));
        put(nb::cast<uint64_t>(value.attr("address")));
      } else {
        if (PyObject_GetBuffer(value.ptr(), &view, PyBUF_FORMAT) < 0) throw nb::python_error();
        own_code = view.format[0], put(view.buf), PyBuffer_Release(&view);
      }
      if (view.itemsize != item_size || (own_code == 'l' ? 'q' : own_code) != code)
        throw nb::type_error(
            (nb::cast<std::string>(field[0]) + " has another type than the kernel reads").c_str());
    }
  }
  return nb::bytes(packed.data(), packed.size());
}

}  // namespace

void bind_kernels(nb::module_& module) {
  module.def("address_of", [](nb::handle array) {
    Py_buffer view;
    if (PyObject_GetBuffer(array.ptr(), &view, PyBUF_SIMPLE) < 0) throw nb::python_error();
    const auto address = reinterpret_cast<uintptr_t>(view.buf);
    PyBuffer_Release(&view);
    return address;
  });
  module.def("pack_job", &pack_job);
  module.def("thread_seconds", &thread_seconds, WithoutGil());
  module.def("usable_builds", &usable_builds);
  module.def("tile_width", [](const std::string& build) { return build_named(build).tile_width; });
  module.def("group_nodes",
             [](const std::string& build) { return build_named(build).group_nodes; });
  nb::class_<UnitQueue>(module, "UnitQueue")
      .def("__init__",
           [](UnitQueue* self, const std::string& build, const std::string& kernel, nb::bytes job,
              int chains, int slices) {
             new (self) UnitQueue(build_named(build).step_named(kernel),
                                  {job.c_str(), job.c_str() + job.size()}, chains, slices);
           })
      .def("run", &UnitQueue::run, WithoutGil());

  nb::class_<Tiles> tiles(module, "Tiles");
  def_array(tiles, "row_tiles", &Tiles::row_tiles),
      def_array(tiles, "tile_start", &Tiles::tile_start);
  def_array(tiles, "tile_rows", &Tiles::rows), def_array(tiles, "tile_columns", &Tiles::columns);
  def_array(tiles, "tile_energies", &Tiles::energies);
  module.def(
      "make_tiles",
      [](Input<int32_t> column_start, Input<uint16_t> column_rows, Input<int32_t> energies,
         Input<int32_t> group_start, Input<int32_t> group_columns, Input<bool> live, int rows,
         int width) {
        return make_tiles({span_of(column_start), span_of(column_rows), span_of(energies),
                           span_of(group_start), span_of(group_columns), span_of(live), rows},
                          width);
      },
      WithoutGil());
}

}  // namespace gpusa
