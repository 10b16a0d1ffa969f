// The hot loops of the OR-Library and table readers. Python words the errors.
#pragma once
#include <string>
#include <string_view>

#include "core/support.h"

namespace gpusa {

enum ScanFault { kNoFault, kCutOff, kBadCost, kBadCount, kBadIndex, kRepeatedIndex };

// `count` records from `position` on: a cost (if `with_costs`), a length and that many indices
// (if `with_lists`). Indices count from `base` in the text and from zero here.
struct Scan {
  Reals costs;
  std::vector<int64_t> start = {0};
  Indices indices;
  ScanFault fault = kNoFault;
  size_t position = 0;  // Of the faulty word, or else just past the last record.
  int64_t record = 0;   // The number of complete records.
};

Scan scan_records(std::string_view text, size_t position, int64_t count, bool with_costs,
                  bool with_lists, int base, int index_count);

// Splits cells, which zero bytes part, at a separator or else at spaces, and numbers the words.
struct IndexedWords {
  Indices counts, words;
  std::string spellings;  // Each distinct word, ended by a zero byte.
};
IndexedWords index_words(std::string_view cells, std::string_view separator);

}  // namespace gpusa
