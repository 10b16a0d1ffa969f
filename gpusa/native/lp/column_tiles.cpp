#include "lp/column_tiles.h"

#include "lp/bound.h"

namespace gpusa {
namespace {

// The columns in a tile.
constexpr int kWidth = 32;
// Columns are sorted by length up to this.
constexpr int kLengthClasses = 256;
constexpr float kNever = 1e30f;
// Floats stay clear of overflow.
constexpr double kLargest = 1e12;
// Keeps numbers clear of the denormal ones, which a GPU would flush to zero.
constexpr double kSmallest = 1e-12;

// Stands in for an infinite side or dual, as in kernels/sift/state.cuh.
constexpr double kFar = 1e9;
// The kernel's sums hold activities up to 2,048, and iterates overshoot.
constexpr double kMostSide = 256;

float as_float(double value, double largest = kLargest) {
  return std::abs(value) < kSmallest ? 0 : std::clamp(value, -largest, largest);
}

Reals row_scales_of(const Model& model) {
  Reals scales = model.largest_entries();
  for (Row i = 0; i < model.row_count(); ++i)
    for (double side : {model.lower[i], model.upper[i]})
      if (std::isfinite(side)) scales[i] = std::max(scales[i], std::abs(side) / kMostSide);
  return scales;
}

Floats row_arrays_of(const Model& model, double unit, const Reals& scales) {
  const size_t padded = (model.row_count() / kWidth + 1) * kWidth;
  Reals least(model.row_count()), most(model.row_count(), model.values.empty() ? kInfinity : 0);
  for (size_t k = 0; k < model.values.size(); ++k)
    (model.values[k] < 0 ? least : most)[model.rows[k]] += model.values[k];
  Floats arrays(7 * padded);
  std::fill(arrays.end() - padded, arrays.end(), kSide);
  for (Row i = 0; i < model.row_count(); ++i) {
    const auto as_dual = [&](double dual) {
      return as_float(allowed_dual(model, i, dual * unit / scales[i]) * scales[i] / unit, kFar);
    };
    const float own[] = {
        as_float(model.lower[i] / scales[i], kFar),
        as_float(model.upper[i] / scales[i], kFar),
        as_dual(-kFar),
        as_dual(kFar),
        as_float(model.over_cost[i] < kInfinity ? -kInfinity : least[i] / scales[i]),
        as_float(model.under_cost[i] < kInfinity ? kInfinity : most[i] / scales[i]),
        float(model.kinds[i])};
    for (size_t array = 0; array < 7; ++array) arrays[array * padded + i] = own[array];
  }
  return arrays;
}

}  // namespace

Floats scaled_duals(const Model& model, const ColumnTiles& tiles, double unit,
                    const double* duals) {
  Floats scaled(model.row_count());
  for (Row i = 0; i < model.row_count(); ++i)
    scaled[i] = as_float(allowed_dual(model, i, duals[i]) * tiles.row_scales[i] / unit, kFar);
  return scaled;
}

ColumnTiles tile_columns(const Model& model, double unit) {
  const Column count = model.column_count();
  const Row blank = model.row_count();
  // With too many rows for 16 bits, all entries are stored like those of side rows.
  const auto is_side = [&](Row i) { return model.kinds[i] == kSide || blank > UINT16_MAX; };
  const bool has_sides = std::ranges::count(model.kinds, kSide) || blank > UINT16_MAX;
  Indices sides(has_sides ? count : 0);
  for (Column j = 0; j < Column(sides.size()); ++j)
    sides[j] = std::ranges::count_if(model.rows_of(j), is_side);
  const auto side_length = [&](Column j) { return has_sides ? sides[j] : 0; };
  const auto length = [&](Column j) { return model.length(j) - side_length(j); };
  const auto length_class = [&](Column j) {
    return std::min(length(j), kLengthClasses - 1) * (has_sides ? kLengthClasses : 1) +
           std::min(side_length(j), kLengthClasses - 1);
  };

  Indices first(kLengthClasses * (has_sides ? kLengthClasses : 1) + 1);
  for (Column j = 0; j < count; ++j) ++first[length_class(j) + 1];
  std::partial_sum(first.begin(), first.end(), first.begin());
  ColumnTiles tiles;
  tiles.row_scales = row_scales_of(model);
  tiles.row_arrays = row_arrays_of(model, unit, tiles.row_scales);
  const size_t tile_count = (count + kWidth - 1) / kWidth;
  tiles.order.resize(count), tiles.start.resize(tile_count + 1), tiles.side_start = tiles.start;
  // Both passes go in the model's order, which reads it once and writes a few streams.
  Indices next = first;
  for (Column j = 0; j < count; ++j) {
    const int position = next[length_class(j)]++, end = position / kWidth + 1;
    tiles.order[position] = j;
    tiles.start[end] = std::max(tiles.start[end], length(j));
    tiles.side_start[end] = std::max(tiles.side_start[end], side_length(j));
  }
  std::partial_sum(tiles.start.begin(), tiles.start.end(), tiles.start.begin());
  std::partial_sum(tiles.side_start.begin(), tiles.side_start.end(), tiles.side_start.begin());
  tiles.costs.assign(tile_count * kWidth, kNever);
  tiles.rows.assign(size_t(tiles.start.back()) * kWidth, blank);
  tiles.side_rows.assign(size_t(tiles.side_start.back()) * kWidth, blank);
  tiles.side_values.resize(tiles.side_rows.size());
  for (Column j = 0; j < count; ++j) {
    const int position = first[length_class(j)]++;
    tiles.costs[position] = as_float(model.costs[j] / unit);
    size_t at = size_t(tiles.start[position / kWidth]) * kWidth + position % kWidth;
    size_t side = size_t(tiles.side_start[position / kWidth]) * kWidth + position % kWidth;
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k) {
      const Row i = model.rows[k];
      if (has_sides && is_side(i)) {
        tiles.side_rows[side] = i;
        tiles.side_values[side] = as_float(model.value(k) / tiles.row_scales[i]), side += kWidth;
      } else {
        tiles.rows[at] = i, at += kWidth;
      }
    }
  }
  return tiles;
}

Indices marked_positions(std::span<const uint32_t> words) {
  size_t count = 0;
  for (uint32_t word : words) count += std::popcount(word);
  Indices positions;
  positions.reserve(count);
  for (size_t tile = 0; tile < words.size(); ++tile)
    for (uint32_t left = words[tile]; left; left &= left - 1)
      positions.push_back(kWidth * tile + std::countr_zero(left));
  return positions;
}

Indices plan_compaction(std::span<const int32_t> positions, std::span<const int32_t> start,
                        std::span<const int32_t> side_start) {
  const size_t tile_count = (positions.size() + kWidth - 1) / kWidth;
  Indices plan;
  plan.reserve((kWidth + 2) * tile_count + 2);
  plan.assign(positions.begin(), positions.end()), plan.resize(kWidth * tile_count, -1);
  for (const auto old : {start, side_start}) {
    plan.push_back(0);
    for (size_t first = 0; first < positions.size(); first += kWidth) {
      int depth = 0;
      const size_t end = std::min(first + kWidth, positions.size());
      for (size_t k = first; k < end && old.back() > 0; ++k) {
        const uint32_t tile = uint32_t(positions[k]) / kWidth;
        depth = std::max(depth, old[tile + 1] - old[tile]);
      }
      plan.push_back(plan.back() + depth);
    }
  }
  return plan;
}

}  // namespace gpusa
