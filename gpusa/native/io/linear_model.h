// What the MPS and LP readers collect. gpusa/io/models/mps_lp.py makes a Problem of it.
#pragma once
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "core/support.h"

namespace gpusa {

using Text = std::string_view;

// Names in order of appearance. They point into the file's text, which must outlive them.
class NameTable {
 public:
  int find(Text name) const { return slots_[slot_of(name)]; }  // -1 if absent.
  int add(Text name);                                          // The name must be new.
  Text operator[](int place) const { return names_[place]; }
  int size() const { return int(names_.size()); }

 private:
  size_t slot_of(Text name) const;
  std::vector<Text> names_;
  Indices slots_ = Indices(64, -1);
};

struct LinearModel {
  bool maximize = false;
  double constant = 0;
  Reals costs, lower, upper, row_lower, row_upper;
  std::vector<uint8_t> integer;
  Indices first_lines;
  // Compressed columns with ascending rows. `values` is empty when all are one.
  std::vector<int64_t> start = {0};
  Indices rows;
  Reals values;
  std::string row_names, column_names;  // Each ends with a newline.
  std::vector<std::string> notices;
  std::string error;  // If reading failed: why, and at `line`.
  int line = 0;

  void add_column(Text name);
  void add_row(Text name, double least, double most);
  // Says where readers differ, once for each `kind` of doubt.
  void notice(const char* kind, const std::string& text);

 private:
  std::vector<const char*> noticed_;
};

// Appends to a list of values that stays empty while all `count` before it are one.
inline void append_value(Reals& values, size_t count, double value) {
  if (value == 1 && values.empty()) return;
  values.resize(count, 1);
  values.push_back(value);
}

struct ReadError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
inline bool is_digit(char c) { return unsigned(c - '0') < 10; }
bool same_word(Text word, Text lower_case);
bool is_any_of(Text word, std::initializer_list<Text> lower_case);
Text trimmed(Text text);
std::string quoted(Text text);
std::optional<double> as_number(Text word);
// `may_be_infinite` admits infinity, for which files also write 1e20 and beyond.
double parse_number(Text word, bool may_be_infinite = false);

LinearModel read_mps(Text text, bool fixed_columns);
LinearModel read_lp(Text text);

}  // namespace gpusa
