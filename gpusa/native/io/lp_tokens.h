// The words of a CPLEX LP file. Comments are dropped, and section keywords recognised.
#pragma once
#include "io/linear_model.h"

namespace gpusa {

struct Token {
  enum Type {
    kName,
    kNumber,
    kSign,
    kRelation,
    kColon,
    kOther,
    // Sections, from here on.
    kMinimize,
    kMaximize,
    kRows,
    kBounds,
    kBinary,
    kGeneral,
    kUnsupported,
    kEnd,
    kEndOfFile
  };
  Type type = kOther;
  Text text;
  int line = 0;

  bool is_section() const { return type >= kMinimize; }
};

// Cheap to copy, so a copy can look ahead.
class LpTokens {
 public:
  explicit LpTokens(Text text) : rest_(text) {}
  Token next();

 private:
  bool next_line();
  std::optional<Token> keyword();
  bool labels_a_row(Token::Type keyword) const;
  Token word();

  Text rest_, line_;
  int number_ = 0;
  Token::Type section_ = Token::kOther, previous_ = Token::kOther;
};

}  // namespace gpusa
