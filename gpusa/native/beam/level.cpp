#include "beam/level.h"

#include "beam/inverse.h"
#include "core/kernel_jobs.h"

namespace gpusa {
namespace {

using kernel::kClosed;

// Fewer columns than this are not thinned.
constexpr size_t kThinFrom = 3000;
// Thinning keeps every column that reaches this level in some sampled node.
constexpr float kKeptLevel = 0.01f;
// Columns below this share of a row count for nothing in the preconditioner.
constexpr float kLeastShare = 1e-4f;
// What the preconditioner's diagonal is raised by, for a set row and for a side row.
constexpr float kSetDamping = 0.01f, kSideDamping = 0.1f;
// Stands in for a dual without a limit, and keeps it clear of kClosed.
constexpr float kFarDual = -kClosed / 4;

// The columns whose rows are open in some node, or may be covered again.
Indices fitting_columns(const Tempered& tempered, const Indices& row_places) {
  const BeamProblem& problem = tempered.problem;
  enum : uint8_t { kHelps = 1, kClashes = 2 };
  std::vector<uint8_t> effects(problem.set_rows);
  for (Row i = 0; i < problem.set_rows; ++i)
    effects[i] = row_places[i] >= 0 ? kHelps : tempered.closed_duals[i] > kClosed ? 0 : kClashes;
  Indices fitting;
  for (Column j = 0; j < problem.column_count(); ++j) {
    uint8_t all = 0;
    for (uint16_t row : problem.rows_of(j)) all |= effects[row];
    if (all == kHelps) fitting.push_back(j);
  }
  return fitting;
}

// Each column's chance to be kept. It is high if one of its rows has few columns in some node, or
// if it matters there. Eight nodes stand for all.
VECTORISED Floats chances_of(const Tempered& tempered, const Indices& fitting,
                             std::span<const float* const> nodes) {
  const BeamProblem& problem = tempered.problem;
  Floats sampled(8 * problem.dual_count()), counted(8 * problem.set_rows), chances;
  Octet *const duals = (Octet*)sampled.data(), *const counts = (Octet*)counted.data();
  for (int k = 0; k < 8; ++k)
    for (Row i = 0; i < problem.dual_count(); ++i) {
      const float dual = nodes[k * nodes.size() / 8][i];
      duals[i][k] = dual > kClosed ? dual : tempered.closed_duals[i];
    }
  for (Column j : fitting) {
    Octet logit = Octet{} + tempered.logits[j];
    for (uint16_t row : problem.rows_of(j)) logit += duals[row];
    for (int k = problem.side_start[j]; k < problem.side_start[j + 1]; ++k)
      logit += problem.side_values[k] * duals[problem.set_rows + problem.side_rows[k]];
    float highest = logit[0];
    for (int k = 1; k < 8; ++k) highest = std::max(highest, logit[k]);
    chances.push_back(kernel::exponential(std::clamp(highest, -30.f, 0.f)) / kKeptLevel);
    const Octet fits = logit > kClosed / 2 ? Octet{} + 1 : Octet{};
    if (highest > kClosed / 2)
      for (uint16_t row : problem.rows_of(j)) counts[row] += fits;
  }
  Floats needs(problem.set_rows, 0);
  for (Row i = 0; i < problem.set_rows; ++i) {
    for (int k = 0; k < 8; ++k)
      if (counts[i][k] > 0) needs[i] = std::max(needs[i], tempered.crowd / counts[i][k]);
    needs[i] = needs[i] ? needs[i] : 1;
  }
  for (size_t k = 0; k < fitting.size(); ++k) {
    const auto rows = problem.rows_of(fitting[k]);
    float need = rows.size() <= 2;
    for (uint16_t row : rows) need = std::max(need, needs[row]);
    chances[k] = std::min(chances[k] + need, 1.f);
  }
  return chances;
}

}  // namespace

Tempered::Tempered(const BeamProblem& problem, double temperature, double crowd, uint64_t seed)
    : problem(problem),
      temperature(temperature),
      crowd(crowd),
      mean_levels(problem.column_count()) {
  Random random = {seed};
  for (double cost : problem.reduced) {
    logits.push_back(std::clamp<double>(-cost / temperature - 1, -kFarDual / 4, kFarDual / 4));
    luck.push_back(random.real());
  }
  for (double cost : problem.surplus_costs)
    closed_duals.push_back(cost / temperature < kFarDual ? -cost / temperature : kClosed);
}

Level::Level(const Tempered& tempered, std::span<const float* const> nodes) {
  const Indices row_places = choose_rows(tempered, nodes);
  const Indices fitting = fitting_columns(tempered, row_places);
  const Floats chances =
      fitting.size() < kThinFrom ? Floats(fitting.size(), 1) : chances_of(tempered, fitting, nodes);
  for (size_t k = 0; k < fitting.size(); ++k)
    if (tempered.luck[fitting[k]] < chances[k])
      ids.push_back(fitting[k]), kept_shares.push_back(chances[k]);
  lay_out_columns(tempered, row_places);
  list_by_row();
  precondition(tempered, fitting, row_places);
}

// Returns each set row's number in this level, or -1.
Indices Level::choose_rows(const Tempered& tempered, std::span<const float* const> nodes) {
  const BeamProblem& problem = tempered.problem;
  Floats highest(problem.set_rows, kClosed);
  for (const float* duals : nodes)
    for (Row i = 0; i < problem.set_rows; ++i) highest[i] = std::max(highest[i], duals[i]);
  const auto add_row = [&](Row id, float closed, double least, double most) {
    row_ids.push_back(id), closed_duals.push_back(closed);
    surplus_logits.push_back(closed > kClosed && id < problem.set_rows ? closed - 1 : kClosed);
    least_duals.push_back(least), most_duals.push_back(most);
  };
  Indices places(problem.set_rows, -1);
  for (Row i = 0; i < problem.set_rows; ++i)
    if (highest[i] > kClosed)
      places[i] = row_ids.size(), add_row(i, tempered.closed_duals[i], kClosed, kFarDual);
  set_rows = row_ids.size();
  for (const BeamProblem::Side& side : problem.sides) {
    const auto shifted = [&](double dual) {
      return std::clamp<double>((dual - side.dual) / tempered.temperature, -kFarDual, kFarDual);
    };
    add_row(problem.set_rows + row_ids.size() - set_rows, 0, shifted(side.least_dual),
            shifted(side.most_dual));
  }
  while (row_ids.size() % kernel::kPanelRows) add_row(problem.dual_count(), 0, 0, 0);
  rows = row_ids.size();
  return places;
}

void Level::lay_out_columns(const Tempered& tempered, const Indices& row_places) {
  const BeamProblem& problem = tempered.problem;
  Indices edge_places(problem.edge_rows.size() / 2, -1);
  for (size_t place = 0; place < ids.size(); ++place) {
    const Column j = ids[place];
    float logit = tempered.logits[j];
    if (kept_shares[place] < 1) logit -= kernel::logarithm(kept_shares[place]);
    for (uint16_t row : problem.rows_of(j))
      row_places[row] < 0 ? void(logit += tempered.closed_duals[row])
                          : column_rows.push_back(row_places[row]);
    for (int k = problem.side_start[j]; k < problem.side_start[j + 1]; ++k)
      side_rows.push_back(set_rows + problem.side_rows[k]),
          side_values.push_back(problem.side_values[k]);
    for (int edge : problem.edges_of(j)) {
      if (edge_places[edge] < 0) {
        const int a = row_places[problem.edge_rows[2 * edge]],
                  b = row_places[problem.edge_rows[2 * edge + 1]];
        if (a < 0 || b < 0) continue;
        edge_places[edge] = edge_rows.size() / 2, edge_rows.push_back(a), edge_rows.push_back(b);
      }
      column_edges.push_back(edge_places[edge]);
    }
    logits.push_back(logit), column_start.push_back(column_rows.size());
    side_start.push_back(side_rows.size()), edge_start.push_back(column_edges.size());
  }
  // The strands have about equally many entries.
  for (int strand = 0; strand <= kernel::kStrands; ++strand) {
    const int64_t first_entry = int64_t(column_rows.size()) * strand / kernel::kStrands;
    strand_start.push_back(std::ranges::lower_bound(column_start, first_entry) -
                           column_start.begin());
  }
}

void Level::list_by_row() {
  row_start.assign(set_rows + 1, 0);
  for (uint16_t row : column_rows) ++row_start[row + 1];
  std::partial_sum(row_start.begin(), row_start.end(), row_start.begin());
  row_columns.resize(column_rows.size());
  Indices next = row_start;
  for (size_t j = 0; j < ids.size(); ++j)
    for (int k = column_start[j]; k < column_start[j + 1]; ++k)
      row_columns[next[column_rows[k]]++] = j;
}

// The inverse of A diag(x) A' at the latest mean levels, which is about the objective's Hessian.
void Level::precondition(const Tempered& tempered, const Indices& fitting,
                         const Indices& row_places) {
  const BeamProblem& problem = tempered.problem;
  Floats activities(problem.set_rows, 1e-9f), matrix(size_t(rows) * rows);
  for (Column j : fitting)
    if (const float level = tempered.mean_levels[j]; level > 0)
      for (uint16_t row : problem.rows_of(j)) activities[row] += level * (row_places[row] >= 0);
  const float fullest = std::ranges::max(activities);
  std::vector<std::pair<size_t, float>> entries;
  for (Column j : fitting) {
    const float share = tempered.mean_levels[j] / fullest;
    if (share < kLeastShare) continue;
    entries.clear();
    for (uint16_t row : problem.rows_of(j))
      if (row_places[row] >= 0) entries.push_back({row_places[row], 1});
    for (int k = problem.side_start[j]; k < problem.side_start[j + 1]; ++k)
      entries.push_back({set_rows + problem.side_rows[k], problem.side_values[k]});
    for (size_t a = 0; a < entries.size(); ++a) {
      float* const target = &matrix[entries[a].first * rows];
      const float factor = share * entries[a].second;
      for (size_t b = 0; b <= a; ++b) target[entries[b].first] += factor * entries[b].second;
    }
  }
  for (size_t i = 0; i < size_t(rows); ++i) {
    float& diagonal = matrix[i * rows + i];
    diagonal = int(i) < set_rows ? 1 + kSetDamping : diagonal * (1 + kSetDamping) + kSideDamping;
  }
  inverse = inverse_in_panels(std::move(matrix), rows, kSetDamping / 2);
}

}  // namespace gpusa
