#pragma once

// A set row has only ones and asks for exactly one, at most one or at least one column. Of those,
// only a cover row can be soft: its upper side is then one, and has a price.
enum Kind : unsigned char { kPartition, kPacking, kCover, kSide };
