#include "core/binding_support.h"
#include "anneal/chain_queue.h"
#include "anneal/tiles.h"

namespace gpusa {

namespace {

const KernelBuild& build_named(const std::string& name) {
#ifdef GPUSA_HAS_AVX2_BUILD
  if (name == "avx2") return kAvx2Build;
#endif
  return kScalarBuild;
}

std::vector<std::string> usable_builds() {
#ifdef GPUSA_HAS_AVX2_BUILD
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return {"avx2", "scalar"};
#endif
  return {"scalar"};
}

KernelStep step_named(const KernelBuild& build, const std::string& kernel) {
  if (kernel == "flip_step") return build.flip_step;
  return kernel == "general_step" ? build.general_step : build.partition_step;
}

}  // namespace

void bind_kernels(nb::module_& module) {
  module.def("usable_builds", &usable_builds);
  module.def("tile_width", [](const std::string& build) { return build_named(build).tile_width; });
  nb::class_<ChainQueue>(module, "ChainQueue")
      .def("__init__",
           [](ChainQueue* self, const std::string& build, const std::string& kernel, nb::bytes job,
              int chains, int slices) {
             new (self) ChainQueue(step_named(build_named(build), kernel),
                                   {job.c_str(), job.c_str() + job.size()}, chains, slices);
           })
      .def("run", &ChainQueue::run, WithoutGil());

  nb::class_<Tiles> tiles(module, "Tiles");
  def_array(tiles, "row_tiles", &Tiles::row_tiles),
      def_array(tiles, "tile_start", &Tiles::tile_start);
  def_array(tiles, "tile_rows", &Tiles::rows), def_array(tiles, "tile_columns", &Tiles::columns);
  def_array(tiles, "tile_energies", &Tiles::energies);
  module.def(
      "make_tiles",
      [](Input<int32_t> column_start, Input<uint16_t> column_rows, Input<int32_t> energies,
         Input<int32_t> side_start, Input<int32_t> side_rows, Input<int32_t> side_shares,
         Input<bool> live, int rows, int side_depth, int width) {
        return make_tiles(
            {span_of(column_start), span_of(column_rows), span_of(energies), span_of(side_start),
             span_of(side_rows), span_of(side_shares), span_of(live), rows, side_depth},
            width);
      },
      WithoutGil());
}

}  // namespace gpusa
