// The module gpusa._native. gpusa/_native.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "anneal/chain_queue.h"
#include "io/linear_model.h"
#include "presolve/presolve.h"
#include "lp/relaxation.h"
#include "io/scanner.h"
#include "anneal/tiles.h"
#include "tree/tree.h"

namespace nb = nanobind;
using namespace gpusa;

namespace {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
template <class T>
using Input = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const Input<T>& array) {
  return {array.data(), array.size()};
}

template <class T>
std::vector<T> copy_of(const Input<T>& array, size_t size) {
  if (array.size() != size) throw std::length_error("an array has the wrong length");
  return {array.data(), array.data() + size};
}

// Shows a vector member as a read-only NumPy array that keeps its owner alive.
template <class Class, class T>
void def_array(nb::class_<Class>& type, const char* name, std::vector<T> Class::* member) {
  type.def_prop_ro(
      name,
      [member](const Class& self) {
        static const T kNothing = {};
        const std::vector<T>& values = self.*member;
        return nb::ndarray<nb::numpy, const T>(values.empty() ? &kNothing : values.data(),
                                               {values.size()});
      },
      nb::rv_policy::reference_internal);
}

template <class T>
nb::ndarray<nb::numpy, T> to_array(std::vector<T> values) {
  const size_t size = values.size();
  values.reserve(1);
  auto* kept = new std::vector<T>(std::move(values));
  const nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  return {kept->data(), {size}, owner};
}

template <class Work>
auto without_gil(Work work) {
  const nb::gil_scoped_release release;
  return work();
}

void bind_model(nb::module_& module) {
  nb::class_<Model> model(module, "Model");
  model.def("__init__", [](Model* self, Input<double> costs, Input<int64_t> start, Input<Row> rows,
                           Input<double> values, Input<double> lower, Input<double> upper) {
    Model& made = *new (self) Model;
    const size_t n = costs.size(), m = lower.size();
    made.costs = copy_of(costs, n), made.start = copy_of(start, n + 1);
    made.rows = copy_of(rows, made.start.back()), made.values = copy_of(values, values.size());
    made.lower = copy_of(lower, m), made.upper = copy_of(upper, m);
    made.kinds.assign(m, kSide), made.duals.assign(m, 0);
    made.ids.resize(n), made.row_ids.resize(m);
    std::iota(made.ids.begin(), made.ids.end(), 0);
    std::iota(made.row_ids.begin(), made.row_ids.end(), 0);
  });
  def_array(model, "costs", &Model::costs), def_array(model, "start", &Model::start);
  def_array(model, "rows", &Model::rows), def_array(model, "values", &Model::values);
  def_array(model, "lower", &Model::lower), def_array(model, "upper", &Model::upper);
  def_array(model, "kinds", &Model::kinds), def_array(model, "duals", &Model::duals);
  def_array(model, "ids", &Model::ids), def_array(model, "row_ids", &Model::row_ids);
  def_array(model, "taken", &Model::taken), def_array(model, "merged", &Model::merged);
  model.def_prop_ro("offset", &Model::offset)
      .def_ro("infeasible", &Model::infeasible)
      .def_ro("conflict", &Model::conflict)
      .def_prop_ro("row_count", &Model::row_count)
      .def_prop_ro("column_count", &Model::column_count)
      .def("ceiling", &Model::ceiling, WithoutGil())
      .def("typical_cost", &Model::typical_cost)
      .def("cheapest_shares",
           [](const Model& self) {
             return to_array(without_gil([&] { return cheapest_shares(self); }));
           })
      .def("reduced_costs",
           [](const Model& self, Input<double> duals) {
             return to_array(
                 without_gil([&] { return self.reduced_costs(copy_of(duals, self.row_count())); }));
           })
      .def(
          "select",
          [](const Model& self, Input<Column> columns, Input<double> duals) {
            Model part = self.select(span_of(columns));
            part.duals = copy_of(duals, self.row_count());
            return part;
          },
          WithoutGil())
      .def(
          "simplify",
          [](const Model& self, Input<int8_t> fixes, const Stop& stop) {
            return simplify(self, copy_of(fixes, self.column_count()), stop);
          },
          WithoutGil())
      .def("presolve", &presolve, WithoutGil())
      .def("propagate",
           [](const Model& self, Input<int8_t> given, const Stop& stop) {
             Fixes fixes = copy_of(given, self.column_count());
             const bool met = without_gil([&] { return propagate(self, fixes, stop) < 0; });
             return met ? std::optional(to_array(std::move(fixes))) : std::nullopt;
           })
      .def("best_per_row", [](const Model& self, Input<double> scores, int count) {
        return to_array(without_gil([&] { return best_per_row(self, scores.data(), count); }));
      });
}

void bind_relaxation(nb::module_& module) {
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
  module.def("volume", &volume, WithoutGil());
}

void bind_tree(nb::module_& module) {
  nb::class_<History>(module, "History").def(nb::init<>());
  nb::class_<Tree::Status>(module, "TreeStatus")
      .def_ro("exhausted", &Tree::Status::exhausted)
      .def_ro("bound", &Tree::Status::bound)
      .def_ro("progress", &Tree::Status::progress)
      .def_ro("work", &Tree::Status::work)
      .def_ro("nodes", &Tree::Status::nodes)
      .def_ro("solution", &Tree::Status::solution);
  nb::class_<Tree>(module, "Tree")
      .def(nb::init<const Model&, double, double, std::shared_ptr<History>>())
      .def("run", &Tree::run, WithoutGil())
      .def("lower_cutoff", &Tree::lower_cutoff)
      .def("status", &Tree::status);
}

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

void bind_scanner(nb::module_& module) {
  nb::class_<Scan> scan(module, "Scan");
  def_array(scan, "costs", &Scan::costs), def_array(scan, "start", &Scan::start);
  def_array(scan, "indices", &Scan::indices);
  scan.def_prop_ro("fault", [](const Scan& self) { return int(self.fault); })
      .def_ro("position", &Scan::position)
      .def_ro("record", &Scan::record);
  module.def("index_words", [](nb::bytes cells, nb::bytes separator) {
    IndexedWords indexed =
        index_words({cells.c_str(), cells.size()}, {separator.c_str(), separator.size()});
    return nb::make_tuple(to_array(std::move(indexed.counts)), to_array(std::move(indexed.words)),
                          nb::bytes(indexed.spellings.data(), indexed.spellings.size()));
  });
  module.def("scan_records", [](nb::bytes text, size_t position, int64_t count, bool with_costs,
                                bool with_lists, int base, int index_count) {
    const std::string_view view(text.c_str(), text.size());
    return without_gil([&] {
      return scan_records(view, position, count, with_costs, with_lists, base, index_count);
    });
  });
}

nb::str as_str(const std::string& text) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(text.data(), text.size(), "replace"));
}

void bind_model_readers(nb::module_& module) {
  using Read = LinearModel;
  nb::class_<Read> read(module, "LinearModel");
  def_array(read, "costs", &Read::costs), def_array(read, "integer", &Read::integer);
  def_array(read, "lower", &Read::lower), def_array(read, "upper", &Read::upper);
  def_array(read, "row_lower", &Read::row_lower), def_array(read, "row_upper", &Read::row_upper);
  def_array(read, "start", &Read::start), def_array(read, "rows", &Read::rows);
  def_array(read, "values", &Read::values), def_array(read, "first_lines", &Read::first_lines);
  read.def_ro("maximize", &Read::maximize)
      .def_ro("constant", &Read::constant)
      .def_ro("line", &Read::line)
      .def_prop_ro("error", [](const Read& self) { return as_str(self.error); })
      .def_prop_ro("row_names", [](const Read& self) { return as_str(self.row_names); })
      .def_prop_ro("column_names", [](const Read& self) { return as_str(self.column_names); })
      .def_prop_ro("notices", [](const Read& self) {
        nb::list notices;
        for (const std::string& notice : self.notices) notices.append(as_str(notice));
        return notices;
      });
  module.def("read_mps", [](nb::bytes text, bool fixed_columns) {
    const Text view(text.c_str(), text.size());
    return without_gil([&] { return read_mps(view, fixed_columns); });
  });
  module.def("read_lp", [](nb::bytes text) {
    const Text view(text.c_str(), text.size());
    return without_gil([&] { return read_lp(view); });
  });
}

}  // namespace

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);
  nb::class_<Stop>(module, "Stop")
      .def(nb::init<double>())
      .def("request", &Stop::request)
      .def_prop_ro("requested", &Stop::requested)
      .def_prop_ro("reached", &Stop::reached)
      .def_prop_ro("seconds_left", &Stop::seconds_left);
  bind_model(module);
  bind_relaxation(module);
  bind_tree(module);
  bind_kernels(module);
  bind_scanner(module);
  bind_model_readers(module);
}
