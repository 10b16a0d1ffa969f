// MPS files, free and fixed.
#include <map>
#include <unordered_map>

#include "io/linear_model.h"

namespace gpusa {
namespace {

constexpr Row kObjective = -1;
constexpr Row kIgnored = -2;
// The first and past-the-last character of each field of a fixed line.
constexpr size_t kFixedFields[6][2] = {{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 999}};
enum Stated : uint8_t { kLowerStated = 1, kUpperStated = 2 };

class MpsReader {
 public:
  MpsReader(LinearModel& model, bool fixed_columns) : model_(model), fixed_(fixed_columns) {}

  void read(Text text) {
    while (!text.empty()) {
      ++model_.line;
      line_ = text.substr(0, text.find('\n'));
      text.remove_prefix(std::min(line_.size() + 1, text.size()));
      if (line_.starts_with('*')) {
        comment();
        continue;
      }
      split();
      if (fields_.empty()) continue;
      const bool is_data = is_blank(line_[0]) && fields_.size() > 1 && section_ != &MpsReader::none;
      if (!is_data && same_word(fields_[0], "endata")) return finish(text);
      if (is_data || !begin_section()) (this->*section_)();
    }
    throw ReadError("the file is cut off: it ends without ENDATA");
  }

 private:
  void split() {
    fields_.clear();
    if (fixed_ && !line_.empty() && is_blank(line_[0])) return split_by_position();
    for (size_t at = 0; at < line_.size();) {
      while (at < line_.size() && is_blank(line_[at])) ++at;
      const size_t first = at;
      while (at < line_.size() && !is_blank(line_[at])) ++at;
      if (at > first && !add_field(line_.substr(first, at - first))) return;
    }
  }

  void split_by_position() {
    size_t done = 0;
    for (const auto& [first, end] : kFixedFields) {
      if (first >= line_.size()) return;
      if (!trimmed(line_.substr(done, first - done)).empty())
        throw ReadError("the fields are not in the fixed columns");
      const Text field = trimmed(line_.substr(first, end - first));
      if (!field.empty() && !add_field(field)) return;
      done = end;
    }
  }

  // False where a `$` that is no name's begins a comment.
  bool add_field(Text field) {
    if (field[0] == '$' && fields_.size() >= 2 && rows_.find(field) < 0 &&
        columns_.find(field) < 0) {
      model_.notice("dollar", "What follows a $ was read as a comment.");
      return false;
    }
    fields_.push_back(field);
    return true;
  }

  void comment() {
    if (!same_word(trimmed(line_), "*sense:maximize") || sense_stated_) return;
    model_.maximize = true;  // PuLP states the sense only here.
    model_.notice("sense", "The comment *SENSE:Maximize was followed.");
  }

  bool begin_section() {
    const Text word = fields_[0];
    if (rows_.size() && fields_.size() <= 2 &&
        is_any_of(word, {"sos", "sets", "quadobj", "qmatrix", "qsection", "qcmatrix", "csection",
                         "indicators", "gencons", "pwlobj", "lazycons", "usercuts"}))
      throw ReadError("the section " + std::string(word) + " is not supported");
    if (fields_.size() <= 2 && is_any_of(word, {"objsense", "objsence", "objname"}) &&
        (section_ != &MpsReader::objective_name || !objective_name_.empty())) {
      section_ = same_word(word, "objname") ? &MpsReader::objective_name : &MpsReader::sense;
      fields_.erase(fields_.begin());
      if (fields_.empty()) return true;
      (this->*section_)();
      if (section_ == &MpsReader::sense)
        model_.notice("inline", "OBJSENSE and its value share a line.");
      return true;
    }
    if (fields_.size() > 1 && rows_.size()) return false;
    const std::pair<Text, void (MpsReader::*)()> sections[] = {
        {"name", &MpsReader::none},       {"rows", &MpsReader::row},
        {"columns", &MpsReader::entries}, {"rhs", &MpsReader::right_sides},
        {"ranges", &MpsReader::ranges},   {"bounds", &MpsReader::bound}};
    for (const auto& [name, section] : sections)
      if (same_word(word, name)) return section_ = section, true;
    return false;
  }

  [[noreturn]] void expected(const std::string& what) const {
    throw ReadError("expected " + what + ", found " + quoted(trimmed(line_)));
  }

  void none() { expected("a section such as ROWS"); }

  void sense() {
    model_.maximize = is_any_of(fields_[0], {"max", "maximize", "maximise"});
    if (!model_.maximize && !is_any_of(fields_[0], {"min", "minimize", "minimise"}))
      expected("MAX or MIN");
    sense_stated_ = true;
  }

  void objective_name() {
    if (rows_.size()) throw ReadError("OBJNAME must come before ROWS");
    objective_name_ = fields_[0], objective_name_line_ = model_.line;
    model_.notice("objname", "OBJNAME makes " + quoted(fields_[0]) + " the objective.");
  }

  void row() {
    if (fields_.size() != 2 || !is_any_of(fields_[0], {"n", "e", "l", "g"}))
      expected("N, E, L or G and a name");
    const Text name = fields_[1];
    if (rows_.find(name) >= 0) throw ReadError("row " + quoted(name) + " is declared twice");
    rows_.add(name), last_column_.push_back(-1);
    if (!same_word(fields_[0], "n")) {
      places_.push_back(senses_.size()), senses_.push_back(fields_[0][0] | 0x20);
      return model_.add_row(name, 0, 0);
    }
    if (objective_name_.empty()) objective_name_ = name;
    places_.push_back(name == objective_name_ ? kObjective : kIgnored);
  }

  int declared_row(Text name) const {
    const int place = rows_.find(name);
    if (place < 0) throw ReadError("row " + quoted(name) + " is not declared under ROWS");
    return place;
  }

  void entries() {
    if (fields_.size() != 3 && fields_.size() != 5) expected("a column, then rows with values");
    if (is_any_of(fields_[1], {"'marker'", "marker"}) && rows_.find(fields_[1]) < 0) {
      in_integers_ = is_any_of(fields_[2], {"'intorg'", "intorg"});
      if (!in_integers_ && !is_any_of(fields_[2], {"'intend'", "intend"}))
        throw ReadError("the marker " + quoted(fields_[2]) + " is not supported");
      return;
    }
    if (!columns_.size() || fields_[0] != columns_[columns_.size() - 1]) begin_column(fields_[0]);
    const Column column = columns_.size() - 1;
    for (size_t at = 1; at < fields_.size(); at += 2) {
      const int row = declared_row(fields_[at]);
      if (std::exchange(last_column_[row], column) == column)
        throw ReadError("column " + quoted(fields_[0]) + " has row " + quoted(fields_[at]) +
                        " twice");
      const double value = parse_number(fields_[at + 1]);
      if (places_[row] == kObjective) model_.costs[column] = value;
      if (places_[row] >= 0 && value != 0) pending_.emplace_back(places_[row], value);
    }
  }

  void begin_column(Text name) {
    if (const int earlier = columns_.find(name); earlier >= 0)
      throw ReadError("column " + quoted(name) + " was already given at line " +
                      std::to_string(model_.first_lines[earlier]));
    end_column();
    columns_.add(name), model_.add_column(name), stated_.push_back(0);
    model_.integer.back() = in_integers_;
  }

  void end_column() {
    if (!columns_.size()) return;
    std::ranges::sort(pending_);
    for (const auto& [row, value] : pending_)
      append_value(model_.values, model_.rows.size(), value), model_.rows.push_back(row);
    pending_.clear();
    model_.start.push_back(model_.rows.size());
  }

  // A file may hold several sets of a section, for the user to choose from. The first counts.
  bool is_first_set(const char* section, Text name) {
    const Text first = first_sets_.try_emplace(section, name).first->second;
    if (name == first) return true;
    model_.notice(section, "Only the first " + std::string(section) + " set, " + quoted(first) +
                               ", was read, and not " + quoted(name) + ".");
    return false;
  }

  void row_values(const char* section, std::unordered_map<Row, double>& values) {
    if (fields_.size() < 2 || fields_.size() > 5) expected("rows with their values");
    const size_t first = fields_.size() % 2;
    if (!first) model_.notice("unnamed", "The " + std::string(section) + " set has no name.");
    const bool counts = !first || is_first_set(section, fields_[0]);
    for (size_t at = first; at < fields_.size(); at += 2) {
      const Row row = places_[declared_row(fields_[at])];
      const double value = parse_number(fields_[at + 1], row != kObjective);
      if (row == kIgnored)
        model_.notice("free", "The free row " + quoted(fields_[at]) + " was left out.");
      if (counts && row != kIgnored && !values.emplace(row, value).second)
        throw ReadError("row " + quoted(fields_[at]) + " stands twice under " + section);
    }
  }
  void right_sides() { row_values("RHS", right_sides_); }
  void ranges() { row_values("RANGES", ranges_); }

  void bound() {
    const Text kind = fields_[0];
    const bool needs_value = is_any_of(kind, {"up", "lo", "fx", "ui", "li"});
    if (!needs_value && !is_any_of(kind, {"bv", "mi", "pl", "fr"}))
      throw ReadError("the bound type " + quoted(kind) + " is not supported");
    const size_t count = fields_.size();
    if (count < 2u + needs_value || count > 4) expected("a column and its bound");
    // The set's name is optional, and so is a value after BV.
    const bool value_last =
        needs_value || count == 4 ||
        (count == 3 && columns_.find(fields_[2]) < 0 && columns_.find(fields_[1]) >= 0);
    const Text name = fields_[count - 1 - value_last];
    // Bounds mostly come in the columns' order, and a guess spares the table's cache misses.
    const bool is_next = bounded_ + 1 < columns_.size() && columns_[bounded_ + 1] == name;
    bounded_ = is_next ? bounded_ + 1 : columns_.find(name);
    if (bounded_ < 0) throw ReadError("column " + quoted(name) + " is not declared under COLUMNS");
    const double value = needs_value ? parse_number(fields_.back(), true) : kInfinity;
    if (count - value_last < 3) model_.notice("unnamed", "The BOUNDS set has no name.");
    if (count - value_last < 3 || is_first_set("BOUNDS", fields_[1])) set_bound(kind, value);
  }

  void set_bound(Text kind, double value) {
    double &lower = model_.lower[bounded_], &upper = model_.upper[bounded_];
    const uint8_t sides = (is_any_of(kind, {"up", "ui", "pl"}) ? 0 : kLowerStated) |
                          (is_any_of(kind, {"lo", "li", "mi"}) ? 0 : kUpperStated);
    const uint8_t before = std::exchange(stated_[bounded_], stated_[bounded_] | sides);
    if (is_any_of(kind, {"bv", "ui", "li"})) model_.integer[bounded_] = true;
    if (before & sides)
      model_.notice("twice", "Column " + quoted(columns_[bounded_]) +
                                 " is bounded twice; BV only narrows, and any other replaces.");
    if (same_word(kind, "bv")) {
      lower = std::max(lower, 0.0), upper = std::min(upper, 1.0);
      return;
    }
    if (sides & kUpperStated) upper = value;
    if (sides & kLowerStated) lower = is_any_of(kind, {"mi", "fr"}) ? -kInfinity : value;
    if (sides == kUpperStated && value < 0 && !(before & kLowerStated)) {
      lower = -kInfinity;
      model_.notice("negative", "The negative upper bound of " + quoted(columns_[bounded_]) +
                                    " removes its lower bound of zero.");
    }
  }

  void finish(Text rest) {
    const int objective = rows_.find(objective_name_);
    if (objective_name_line_ && (objective < 0 || places_[objective] != kObjective)) {
      model_.line = objective_name_line_;
      throw ReadError("OBJNAME names " + quoted(objective_name_) + ", which is no N row");
    }
    rest = trimmed(rest);
    if (!rest.empty() && !rest.starts_with('*'))
      model_.notice("rest", "What follows ENDATA was not read.");
    end_column();
    model_.constant = 0 - right_sides_[kObjective];
    for (Row row = 0; row < Row(senses_.size()); ++row) set_sides(row);
    for (Column j = 0; j < columns_.size(); ++j)
      if (model_.integer[j] && !stated_[j]) model_.upper[j] = 1;  // Between markers: binary.
  }

  void set_sides(Row row) {
    const auto given = right_sides_.find(row), range = ranges_.find(row);
    const double side = given == right_sides_.end() ? 0 : given->second;
    const char sense = senses_[row];
    const double width = range != ranges_.end() ? range->second : sense == 'e' ? 0 : kInfinity;
    const bool is_floor = sense == 'g' || (sense == 'e' && width >= 0);
    const double room = is_floor ? std::abs(width) : -std::abs(width);
    const double other = std::isinf(room) ? room : side + room;
    model_.row_lower[row] = is_floor ? side : other;
    model_.row_upper[row] = is_floor ? other : side;
  }

  LinearModel& model_;
  const bool fixed_;
  Text line_;
  std::vector<Text> fields_;
  void (MpsReader::*section_)() = &MpsReader::none;
  NameTable rows_, columns_;
  Indices places_, last_column_;  // By declared row: its row in the model, and its latest column.
  std::string senses_;
  std::vector<std::pair<Row, double>> pending_;  // The entries of the column under way.
  std::vector<uint8_t> stated_;
  std::unordered_map<Row, double> right_sides_, ranges_;
  std::map<Text, Text> first_sets_;
  Text objective_name_;
  int objective_name_line_ = 0;
  Column bounded_ = -1;
  bool in_integers_ = false, sense_stated_ = false;
};

}  // namespace

LinearModel read_mps(Text text, bool fixed_columns) {
  LinearModel model;
  try {
    MpsReader(model, fixed_columns).read(text);
  } catch (const ReadError& error) {
    model.error = error.what();
  }
  return model;
}

}  // namespace gpusa
