#include "core/binding_support.h"
#include "io/linear_model.h"
#include "io/scanner.h"

namespace gpusa {

namespace {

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

void bind_io(nb::module_& module) { bind_scanner(module), bind_model_readers(module); }

}  // namespace gpusa
