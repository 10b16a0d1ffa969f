// What the bindings of all phases use. gpusa/_native.pyi describes the module that they make.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "core/model.h"

namespace nb = nanobind;

namespace gpusa {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
template <class T>
using Input = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
using Output = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const Input<T>& array) {
  return {array.data(), array.size()};
}

template <class T>
std::vector<T> copy_of(const Input<T>& array, size_t size) {
  if (array.size() != size) throw std::length_error("an array has the wrong length");
  return {array.data(), array.data() + size};
}

// A struct that Python has packed.
template <class Job>
Job job_of(const nb::bytes& packed) {
  if (packed.size() != sizeof(Job)) throw std::length_error("a job has the wrong size");
  Job job;
  std::memcpy(&job, packed.data(), sizeof job);
  return job;
}

// Shows a vector member as a read-only NumPy array that keeps its owner alive.
template <class Class, class T, class... Bases>
void def_array(nb::class_<Class, Bases...>& type, const char* name,
               std::vector<T> Class::* member) {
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

nb::class_<Model> bind_model(nb::module_& module);
void bind_presolve(nb::class_<Model>& model);
void bind_lp(nb::module_& module);
void bind_tree(nb::module_& module);
void bind_kernels(nb::module_& module);
void bind_kernel_memory(nb::module_& module);
void bind_layouts(nb::module_& module);
void bind_packets(nb::module_& module);
void bind_lns(nb::module_& module);
void bind_beam(nb::module_& module);
void bind_colgen(nb::module_& module);
void bind_crew(nb::module_& module);
void bind_roster(nb::module_& module);
void bind_io(nb::module_& module);

}  // namespace gpusa
