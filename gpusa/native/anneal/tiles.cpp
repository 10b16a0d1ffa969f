#include "anneal/tiles.h"

namespace gpusa {

Tiles make_tiles(const TileSource& source, int width) {
  const Column count = source.energies.size();
  const auto length = [&](Column j) { return source.column_start[j + 1] - source.column_start[j]; };
  // Columns of like length share a tile, so little of it is padding.
  Indices order;
  for (Column j = 0; j < count; ++j)
    if (source.live[j]) order.push_back(j);
  std::ranges::stable_sort(order, {}, length);
  std::vector<Indices> candidates(source.rows);
  for (Column j : order)
    for (int k = source.column_start[j]; k < source.column_start[j + 1]; ++k)
      candidates[source.column_rows[k]].push_back(j);

  for (size_t group = 0; group + 1 < source.group_start.size(); ++group) {
    Indices& members = candidates.emplace_back();
    for (int k = source.group_start[group]; k < source.group_start[group + 1]; ++k)
      if (source.live[source.group_columns[k]]) members.push_back(source.group_columns[k]);
    std::ranges::stable_sort(members, {}, length);
  }

  Tiles tiles;
  for (Row row = 0; row < Row(candidates.size()); ++row) {
    const Indices& through = candidates[row];
    for (size_t first = 0; first < through.size(); first += width) {
      const int lanes = std::min<size_t>(width, through.size() - first);
      const int depth = length(through[first + lanes - 1]) - (row < source.rows);
      tiles.tile_start.push_back(tiles.tile_start.back() + depth);
      const size_t base = tiles.rows.size();
      tiles.rows.resize(size_t(tiles.tile_start.back()) * width, source.rows);
      for (int lane = 0; lane < width; ++lane) {
        const Column j = lane < lanes ? through[first + lane] : count;
        tiles.columns.push_back(j);
        tiles.energies.push_back(j < count ? source.energies[j] : 1 << 30);
        if (j == count) continue;
        size_t at = base + lane;
        const auto put = [&](int value) { tiles.rows[at] = value, at += width; };
        // Neighbouring rows tend to share an owner, and screening wants to meet many early.
        for (int phase : {0, 2, 1, 3})
          for (int k = source.column_start[j] + phase; k < source.column_start[j + 1]; k += 4)
            if (source.column_rows[k] != row) put(source.column_rows[k]);
      }
    }
    tiles.row_tiles.push_back(tiles.tile_start.size() - 1);
  }
  return tiles;
}

}  // namespace gpusa
