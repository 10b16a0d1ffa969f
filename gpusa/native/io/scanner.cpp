#include "io/scanner.h"

#include <charconv>

#include "io/linear_model.h"

namespace gpusa {
namespace {

struct Words {
  std::string_view text;
  size_t at, word_start = 0;

  // The next word as a number of up to 15 digits, or -1 for any other word, or -2 at the end.
  int64_t next() {
    while (at < text.size() && is_blank(text[at])) ++at;
    word_start = at;
    if (at == text.size()) return -2;
    uint64_t value = 0;
    for (; at < text.size() && unsigned(text[at] - '0') < 10; ++at)
      value = value * 10 + (text[at] - '0');
    const size_t digits_end = at;
    while (at < text.size() && !is_blank(text[at])) ++at;
    return at == digits_end && at - word_start <= 15 ? int64_t(value) : -1;
  }

  double last_as_real() const {
    const char *first = text.data() + word_start + (text[word_start] == '+'),
               *last = text.data() + at;
    double value;
    const auto [end, error] = std::from_chars(first, last, value);
    return end == last && error == std::errc() ? value : NAN;
  }
};

ScanFault scan_cost(Words& words, Scan& scan) {
  const int64_t whole = words.next();
  if (whole == -2) return kCutOff;
  scan.costs.push_back(whole >= 0 ? double(whole) : words.last_as_real());
  return std::isfinite(scan.costs.back()) ? kNoFault : kBadCost;
}

ScanFault scan_list(Words& words, int base, std::vector<int64_t>& last_record, Scan& scan) {
  const int64_t length = words.next(), index_count = last_record.size();
  if (length == -2) return kCutOff;
  if (length < 0 || length > index_count + 1) return kBadCount;
  for (int64_t k = 0; k < length; ++k) {
    const int64_t word = words.next(), index = word - base;
    if (word == -2) return kCutOff;
    if (index < 0 || index >= index_count) return kBadIndex;
    if (std::exchange(last_record[index], scan.record + 1) == scan.record + 1)
      return kRepeatedIndex;
    scan.indices.push_back(index);
  }
  const auto first = scan.indices.end() - length;
  if (!std::is_sorted(first, scan.indices.end())) std::sort(first, scan.indices.end());
  scan.start.push_back(scan.indices.size());
  return kNoFault;
}

}  // namespace

Scan scan_records(std::string_view text, size_t position, int64_t count, bool with_costs,
                  bool with_lists, int base, int index_count) {
  Scan scan;
  Words words = {text, position};
  std::vector<int64_t> last_record(with_lists ? index_count : 0);
  if (with_lists) scan.indices.reserve(text.size() / 3);  // Untouched pages cost nothing.
  for (; scan.record < count; ++scan.record) {
    if (with_costs) scan.fault = scan_cost(words, scan);
    if (with_lists && !scan.fault) scan.fault = scan_list(words, base, last_record, scan);
    if (scan.fault) break;
  }
  scan.position = scan.fault ? words.word_start : words.at;
  return scan;
}

IndexedWords index_words(Text cells, Text separator) {
  IndexedWords indexed;
  NameTable table;
  for (size_t next = 0; next <= cells.size();) {
    Text cell = cells.substr(next, cells.find('\0', next) - next);
    next += cell.size() + 1;
    const size_t before = indexed.words.size();
    while (!cell.empty()) {
      const size_t end = separator.empty() ? std::ranges::find_if(cell, is_blank) - cell.begin()
                                           : std::min(cell.find(separator), cell.size());
      const Text word = cell.substr(0, end);
      cell.remove_prefix(std::min(end + std::max<size_t>(separator.size(), 1), cell.size()));
      if (word.empty()) continue;
      int place = table.find(word);
      if (place < 0) place = table.add(word), indexed.spellings.append(word).push_back('\0');
      indexed.words.push_back(place);
    }
    indexed.counts.push_back(indexed.words.size() - before);
  }
  return indexed;
}

}  // namespace gpusa
