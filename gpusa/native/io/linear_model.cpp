#include "io/linear_model.h"

#include <charconv>

namespace gpusa {
namespace {

constexpr double kInfiniteFrom = 1e20;
constexpr size_t kMostQuoted = 40;

}  // namespace

size_t NameTable::slot_of(Text name) const {
  uint64_t hash = 0;
  for (char c : name) hash = hash * 131 + uint8_t(c);
  size_t slot = scramble(hash) & (slots_.size() - 1);
  while (slots_[slot] >= 0 && names_[slots_[slot]] != name) slot = (slot + 1) & (slots_.size() - 1);
  return slot;
}

int NameTable::add(Text name) {
  if (2 * names_.size() >= slots_.size()) {
    slots_.assign(4 * slots_.size(), -1);
    for (int place = 0; place < size(); ++place) slots_[slot_of(names_[place])] = place;
  }
  slots_[slot_of(name)] = size();
  names_.push_back(name);
  return size() - 1;
}

void LinearModel::add_column(Text name) {
  column_names.append(name).push_back('\n');
  costs.push_back(0), lower.push_back(0), upper.push_back(kInfinity);
  integer.push_back(false), first_lines.push_back(line);
}

void LinearModel::add_row(Text name, double least, double most) {
  row_names.append(name).push_back('\n');
  row_lower.push_back(least), row_upper.push_back(most);
}

void LinearModel::notice(const char* kind, const std::string& text) {
  if (std::ranges::count(noticed_, Text(kind))) return;
  noticed_.push_back(kind);
  notices.push_back("Line " + std::to_string(line) + ": " + text + " Solvers differ on this.");
}

bool same_word(Text word, Text lower_case) {
  return std::ranges::equal(word, lower_case, [](char a, char b) {
    return (a >= 'A' && a <= 'Z' ? a + ('a' - 'A') : a) == b;
  });
}

bool is_any_of(Text word, std::initializer_list<Text> lower_case) {
  return std::ranges::any_of(lower_case, [&](Text other) { return same_word(word, other); });
}

Text trimmed(Text text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string quoted(Text text) {
  std::string shown(text.substr(0, kMostQuoted));
  std::ranges::replace_if(shown, [](char c) { return uint8_t(c) < ' '; }, ' ');
  return "'" + shown + (text.size() > kMostQuoted ? "...'" : "'");
}

std::optional<double> as_number(Text word) {
  if (word.size() == 1 && is_digit(word[0])) return word[0] - '0';
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  const size_t used = end - word.data();
  if (error == std::errc::invalid_argument) return std::nullopt;
  if (used < word.size()) {
    if (word[used] != 'D' && word[used] != 'd') return std::nullopt;
    std::string with_e(word);  // Fortran's exponent.
    with_e[used] = 'e';
    return as_number(with_e);
  }
  if (error != std::errc::result_out_of_range) return value;
  const bool tiny = word.find("e-") != Text::npos || word.find("E-") != Text::npos;
  return tiny ? 0 : word[0] == '-' ? -kInfinity : kInfinity;
}

double parse_number(Text word, bool may_be_infinite) {
  const std::optional<double> value = as_number(word);
  if (!value) throw ReadError("expected a number, found " + quoted(word));
  if (std::abs(*value) < kInfiniteFrom) return *value;
  if (!may_be_infinite || std::isnan(*value))
    throw ReadError(quoted(word) + " is not a finite number");
  return std::copysign(kInfinity, *value);
}

}  // namespace gpusa
