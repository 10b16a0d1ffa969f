#include "beam/beam.h"
#include "core/binding_support.h"

namespace gpusa {

void bind_beam(nb::module_& module) {
  module.def("suits_beam", &suits_beam);
  nb::class_<BeamProblem> problem(module, "BeamProblem");
  problem.def_ro("bound", &BeamProblem::bound)
      .def(
          "__init__",
          [](BeamProblem* self, const Model& model, Input<double> duals) {
            new (self) BeamProblem(model, copy_of(duals, model.row_count()));
          },
          WithoutGil());

  nb::class_<Evaluation, Packet> evaluation(module, "Evaluation");
  def_array(evaluation, "scores", &Evaluation::scores);
  nb::class_<Beam>(module, "Beam")
      .def(
          "__init__",
          [](Beam* self, const BeamProblem& problem, int width, double temperature,
             double pair_weight, double crowd, double children, double refined,
             int child_iterations, int refining_iterations, double boldness, double leeway,
             uint64_t seed, int group_nodes, int most_blocks) {
            new (self) Beam(problem,
                            {width, temperature, pair_weight, crowd, children, refined,
                             child_iterations, refining_iterations, boldness, leeway, seed},
                            {group_nodes, most_blocks});
          },
          nb::keep_alive<1, 2>(), WithoutGil())
      .def("advance", &Beam::advance, WithoutGil())
      .def_prop_ro("outlook", &Beam::outlook)
      .def_prop_ro("progress", &Beam::progress)
      .def("set_width", &Beam::set_width)
      .def("take_host_work", &Beam::take_host_work)
      .def_prop_ro("evaluated", &Beam::evaluated)
      .def("solutions", [](const Beam& self) {
        nb::list found;
        for (Indices& ids : self.solutions()) found.append(to_array(std::move(ids)));
        return found;
      });
}

}  // namespace gpusa
