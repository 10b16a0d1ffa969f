// CPLEX LP files, as PuLP, Pyomo, Gurobi and HiGHS write them.
#include <deque>

#include "io/lp_tokens.h"

namespace gpusa {
namespace {

// What a statement says of a sum or a variable.
struct Limits {
  std::optional<double> lower, upper;

  void add(char relation, double value) {
    if (relation != '<') lower = std::max(lower.value_or(value), value);
    if (relation != '>') upper = std::min(upper.value_or(value), value);
  }
  bool any() const { return lower || upper; }
};

char mirrored(char relation) { return relation == '<' ? '>' : relation == '>' ? '<' : '='; }
bool is_infinity(const Token& token) {
  return token.type == Token::kName && is_any_of(token.text, {"inf", "infinity"});
}

class LpReader {
 public:
  LpReader(LinearModel& model, Text text) : model_(model), tokens_(text) { take(), take(); }

  void read() {
    if (!at(Token::kMinimize) && !at(Token::kMaximize)) expected("Minimize or Maximize");
    model_.maximize = take().type == Token::kMaximize;
    objective();
    while (!at(Token::kEnd)) {
      if (!token_.is_section() || at(Token::kEndOfFile)) expected("a sign or a section");
      if (at(Token::kUnsupported)) refuse_unless_empty();
      const Token::Type section = begin_section();
      while (!token_.is_section()) statement(section);
    }
    begin_section();
    if (!at(Token::kEndOfFile)) throw ReadError(quoted(token_.text) + " stands after End");
    for (Column j : binaries_) narrow_to_binary(j);
    transpose();
  }

 private:
  bool at(Token::Type type) const { return token_.type == type; }

  Token take() {
    const Token taken = std::exchange(token_, std::exchange(ahead_, tokens_.next()));
    model_.line = token_.line, previous_line_ = taken.line;
    return taken;
  }

  [[noreturn]] void expected(const std::string& what) const {
    if (at(Token::kEndOfFile)) throw ReadError("the file is cut off: it ends without End");
    if (at(Token::kOther)) throw ReadError("quadratic terms are not supported");
    throw ReadError("expected " + what + ", found " +
                    (token_.is_section() ? "a new section" : quoted(token_.text)));
  }

  // Some writers list every section, even one that holds nothing.
  void refuse_unless_empty() const {
    if (!ahead_.is_section())
      throw ReadError("semi-continuous, SOS, lazy and piecewise sections are not supported");
  }

  Token::Type begin_section() {
    if (columns_.find(token_.text) >= 0)
      throw ReadError(quoted(token_.text) + " may be a section or the variable; rename that");
    if (token_.text.data()[token_.text.size()] == ':')
      model_.notice("colon", quoted(token_.text) + " was read as a section, and not as a label.");
    return take().type;
  }

  void statement(Token::Type section) {
    if (section == Token::kRows) return row();
    if (section == Token::kBounds) return bound();
    const Column column = variable();
    model_.integer[column] = true;
    if (section == Token::kBinary) binaries_.push_back(column);
  }

  void objective() {
    label();
    model_.constant = expression();
    for (const auto& [column, cost] : terms_) {
      if (model_.costs[column] != 0)
        model_.notice("twice", "The costs of " + quoted(columns_[column]) + " were added up.");
      model_.costs[column] += cost;
    }
  }

  Text label() {
    if (ahead_.type != Token::kColon || token_.is_section()) return {};
    const Text name = take().text;
    if (is_any_of(name, {"end", "st", "bound", "bounds", "bin", "binary", "gen", "general"}))
      model_.notice("label", quoted(name) + " was read as a row's name, and not as a section.");
    return take(), name;
  }

  Column variable() {
    if (!at(Token::kName)) expected("a variable");
    // Lists mostly follow the columns' order, and a guess spares the table's cache misses.
    const bool is_next = latest_ + 1 < columns_.size() && columns_[latest_ + 1] == token_.text;
    latest_ = is_next ? latest_ + 1 : columns_.find(token_.text);
    if (latest_ < 0) latest_ = columns_.add(token_.text), model_.add_column(token_.text);
    return take(), latest_;
  }

  double sign() {
    double sign = 1;
    for (int count = 0; at(Token::kSign); ++count) {
      if (count) model_.notice("signs", "Signs that follow each other were multiplied.");
      sign *= take().text == "-" ? -1 : 1;
    }
    return sign;
  }

  double value() {
    const double factor = sign();
    if (!at(Token::kNumber) && !is_infinity(token_)) expected("a number");
    const double size = parse_number(token_.text, true);
    return take(), factor * size;
  }

  char relation() {
    const Text text = token_.text;
    if (!at(Token::kRelation) || !is_any_of(text, {"<", "<=", "=<", ">", ">=", "=>", "=", "=="}))
      expected("<=, >= or =");
    if (is_any_of(text, {"<", ">", "=<", "=>", "=="}))
      model_.notice("relation", quoted(text) + " was read as a relation that allows equality.");
    return take(), text.find('<') != Text::npos ? '<' : text.find('>') != Text::npos ? '>' : '=';
  }

  // Reads a sum, which ends where no sign follows, into `terms_`. Returns its constant.
  double expression() {
    terms_.clear();
    double constant = 0;
    for (bool first = !token_.is_section() && !at(Token::kRelation); first || at(Token::kSign);
         first = false) {
      double factor = sign();
      if (at(Token::kNumber) || is_infinity(token_) || same_word(token_.text, "nan")) {
        factor *= parse_number(token_.text, terms_.empty() && ahead_.type == Token::kRelation);
        take();
        if (!at(Token::kName) || ahead_.type == Token::kColon) {
          if (constant != 0) model_.notice("constants", "Several constants were added up.");
          constant += factor;
          continue;
        }
      }
      terms_.emplace_back(variable(), factor);
    }
    return constant;
  }

  // Whether the relation's line holds only a number more: a row without variables.
  bool ends_after_value() const {
    LpTokens tokens = tokens_;
    const Token number = ahead_.type == Token::kSign ? tokens.next() : ahead_,
                after = tokens.next();
    return number.type == Token::kNumber && (after.line > number.line || after.is_section());
  }

  void row() {
    const int line = model_.line;
    Text name = label();
    if (name.empty()) name = made_names_.emplace_back("_row" + std::to_string(rows_.size() + 1));
    if (const int earlier = rows_.find(name); earlier >= 0)
      throw ReadError("row " + quoted(name) + " was already given at line " +
                      std::to_string(row_lines_[earlier]));
    rows_.add(name), row_lines_.push_back(line);
    Limits limits;
    double constant = expression();
    if (terms_.empty() && at(Token::kRelation) && !ends_after_value()) {
      model_.notice("range", "Row " + quoted(name) + " begins with a limit, as in 2 <= x + y.");
      limits.add(mirrored(relation()), constant);
      constant = expression();
    }
    if (constant != 0)
      model_.notice("constant", "The constant in row " + quoted(name) + " was moved to the right.");
    if (!limits.any() || at(Token::kRelation)) {
      const char side = relation();
      limits.add(side, value());
    }
    check_row_end();
    model_.add_row(name, limits.lower.value_or(-kInfinity) - constant,
                   limits.upper.value_or(kInfinity) - constant);
    for (const auto& [column, factor] : terms_)
      append_value(values_, entries_.size(), factor), entries_.push_back(column);
    row_ends_.push_back(entries_.size());
  }

  void check_row_end() const {
    if (token_.text == "-" && ahead_.text == ">")
      throw ReadError("indicator constraints are not supported");
    if (token_.line == previous_line_ && !token_.is_section() && ahead_.type != Token::kColon)
      throw ReadError(quoted(token_.text) + " follows the right side, which must be one number");
  }

  void bound() {
    Limits limits;
    if (!at(Token::kName) || is_infinity(token_)) {
      const double first = value();
      limits.add(mirrored(relation()), first);
    }
    const Column column = variable();
    if (!limits.any() && same_word(token_.text, "free")) {
      take(), limits = {-kInfinity, kInfinity};
    } else if (!limits.any() || (at(Token::kRelation) && token_.line == previous_line_)) {
      const char side = relation();
      limits.add(side, value());
    }
    if (limits.lower) model_.lower[column] = *limits.lower;
    if (limits.upper) model_.upper[column] = *limits.upper;
  }

  void narrow_to_binary(Column j) {
    double &lower = model_.lower[j], &upper = model_.upper[j];
    if (lower < 0 || (upper > 1 && upper < kInfinity)) {
      model_.line = model_.first_lines[j];
      model_.notice("wide", quoted(columns_[j]) + " is binary, in spite of its wider bounds.");
    }
    lower = std::max(lower, 0.0), upper = std::min(upper, 1.0);
  }

  // From rows to columns. Terms of one variable in one row add up.
  void transpose() {
    std::vector<int64_t> next(columns_.size() + 1);
    for (Column j : entries_) ++next[j + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    Indices& rows = model_.rows;
    rows.resize(entries_.size());
    Reals values(values_.size());
    Row row = 0;
    for (size_t k = 0; k < entries_.size(); ++k) {
      while (k >= row_ends_[row]) ++row;
      const int64_t place = next[entries_[k]]++;
      rows[place] = row;
      if (!values.empty()) values[place] = values_[k];
    }
    entries_ = {}, values_ = {};
    int64_t kept = 0, k = 0;
    for (Column j = 0; j < columns_.size(); ++j) {
      while (k < next[j]) {
        double sum = 0;
        for (row = rows[k]; k < next[j] && rows[k] == row; ++k)
          sum += values.empty() ? 1 : values[k];
        if (sum != 0) append_value(model_.values, kept, sum), rows[kept++] = row;
      }
      model_.start.push_back(kept);
    }
    rows.resize(kept);
  }

  LinearModel& model_;
  LpTokens tokens_;
  Token token_, ahead_;
  int previous_line_ = 0;
  NameTable rows_, columns_;
  std::deque<std::string> made_names_;
  Indices row_lines_, binaries_;
  Column latest_ = -1;
  std::vector<std::pair<Column, double>> terms_;
  // The entries by row, as in LinearModel by column.
  Indices entries_;
  Reals values_;
  std::vector<size_t> row_ends_;
};

}  // namespace

LinearModel read_lp(Text text) {
  LinearModel model;
  try {
    LpReader(model, text).read();
  } catch (const ReadError& error) {
    model.error = error.what();
  }
  return model;
}

}  // namespace gpusa
