#include "io/lp_tokens.h"

namespace gpusa {
namespace {

bool is_relation(char c) { return c == '<' || c == '>' || c == '='; }

bool ends_name(char c) {
  return is_blank(c) || is_relation(c) || c == '+' || c == '-' || c == ':' || c == '*' || c == '^';
}

Text take_word(Text& text) {
  text = trimmed(text);
  const Text word = text.substr(0, std::min(text.find_first_of(" \t:"), text.size()));
  text.remove_prefix(word.size());
  return word;
}

// The section that the first words of `line` name, which are then taken from it.
Token::Type take_keyword(Text& line) {
  const Text word = take_word(line);
  if (is_any_of(word, {"min", "minimize", "minimise", "minimum"})) return Token::kMinimize;
  if (is_any_of(word, {"max", "maximize", "maximise", "maximum"})) return Token::kMaximize;
  if (is_any_of(word, {"st", "st.", "s.t."})) return Token::kRows;
  if (is_any_of(word, {"bound", "bounds"})) return Token::kBounds;
  if (is_any_of(word, {"bin", "binary", "binaries"})) return Token::kBinary;
  if (same_word(word, "end")) return Token::kEnd;
  if (is_any_of(word, {"semi-continuous", "semi", "semis", "sos", "pwlobj"}))
    return Token::kUnsupported;
  Text after = line;
  const Text second = take_word(after);
  const auto are = [&](Text a, Text b) { return same_word(word, a) && same_word(second, b); };
  if (are("subject", "to") || are("such", "that")) return line = after, Token::kRows;
  if (are("lazy", "constraints") || are("user", "cuts") || are("general", "constraints"))
    return line = after, Token::kUnsupported;
  if (is_any_of(word, {"gen", "general", "generals", "integer", "integers"}))
    return Token::kGeneral;
  return Token::kName;
}

size_t number_length(Text text) {
  size_t at = 0;
  const auto digits = [&] {
    while (at < text.size() && is_digit(text[at])) ++at;
  };
  digits();
  if (at < text.size() && text[at] == '.') ++at, digits();
  if (at + 1 >= text.size() || (text[at] | 0x20) != 'e') return at;
  const size_t exponent = at + 1 + (text[at + 1] == '+' || text[at + 1] == '-');
  if (exponent < text.size() && is_digit(text[exponent])) at = exponent, digits();
  return at;
}

}  // namespace

// A comment ends with its line, whatever it looks like.
bool LpTokens::next_line() {
  while (!rest_.empty()) {
    line_ = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line_.size() + 1, rest_.size()));
    ++number_;
    line_ = trimmed(line_.substr(0, line_.find('\\')));
    if (!line_.empty()) return true;
  }
  return false;
}

// Whether a keyword with a colon, alone on its line, is the name of the row that follows.
bool LpTokens::labels_a_row(Token::Type keyword) const {
  LpTokens ahead = *this;
  ahead.section_ = Token::kOther, ahead.line_ = {};
  if (section_ != Token::kRows || !ahead.next_line()) return false;
  int names = 0, others = 0;
  for (; !ahead.line_.empty(); ahead.line_ = trimmed(ahead.line_)) {
    const Token token = ahead.word();
    if (token.type == Token::kColon) return false;
    names += token.type == Token::kName && !is_any_of(token.text, {"inf", "infinity", "free"});
    others += token.type != Token::kName;
  }
  return keyword == Token::kEnd || (others > 0 && (keyword != Token::kBounds || names > 1));
}

std::optional<Token> LpTokens::keyword() {
  // After a sign, or as a second objective, a keyword is a variable's name.
  if (previous_ == Token::kSign || ends_name(line_[0]) || is_digit(line_[0])) return std::nullopt;
  Text rest = line_;
  const Token::Type type = take_keyword(rest);
  const bool is_sense = type == Token::kMinimize || type == Token::kMaximize;
  if (type == Token::kName || (is_sense && section_ != Token::kOther)) return std::nullopt;
  const Token token = {type, line_.substr(0, rest.data() - line_.data()), number_};
  rest = trimmed(rest);
  if (rest == ":" ? labels_a_row(type) : !rest.empty() && (rest[0] == ':' || is_relation(rest[0])))
    return std::nullopt;
  line_ = rest == ":" ? Text() : rest;
  section_ = type;
  return token;
}

Token LpTokens::word() {
  const char first = line_[0];
  Token::Type type = Token::kName;
  size_t length = 1;
  if (is_digit(first) || (first == '.' && line_.size() > 1 && is_digit(line_[1]))) {
    type = Token::kNumber, length = number_length(line_);
  } else if (is_relation(first)) {
    type = Token::kRelation;
    while (length < line_.size() && is_relation(line_[length])) ++length;
  } else if (ends_name(first) || first == '[') {
    type = first == ':'                   ? Token::kColon
           : first == '+' || first == '-' ? Token::kSign
                                          : Token::kOther;
  } else {
    while (length < line_.size() && !ends_name(line_[length])) ++length;
  }
  const Token token = {type, line_.substr(0, length), number_};
  line_.remove_prefix(length);
  return token;
}

Token LpTokens::next() {
  while (!line_.empty() && is_blank(line_[0])) line_.remove_prefix(1);
  std::optional<Token> token;
  if (line_.empty()) token = next_line() ? keyword() : Token{Token::kEndOfFile, {}, number_};
  if (!token) token = word();
  previous_ = token->type;
  return *token;
}

}  // namespace gpusa
