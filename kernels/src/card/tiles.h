// Reading the genes of a lane's individual in their order.
//
// If each thread of a warp read its own row, every read would touch 32 lines of the cache. So on a card the warp copies
// a few genes of all its rows at a time into shared memory.
#pragma once

#include "core/arena.h"

namespace dsched
{

class Tiles
{
  public:
    DSCHED_INLINE explicit Tiles(Arena &arena) : tile_(arena.take<int>(GENES + 1))
    {
    }

    // Calls `visit(at, gene)`. All threads of a warp that have a lane must call it together.
    template <class Visit> DSCHED_INLINE void each_gene(Table<int const> const rows, int lane, Visit visit) const
    {
        int const width = static_cast<int>(rows.width);
#ifdef DSCHED_CARD
        int const own = lane % WARP, first_row = lane - own;
        int const present = min(WARP, static_cast<int>(rows.rows) - first_row);
        unsigned const members = ~0U >> (WARP - present);
        // The warp's rows of the tile. Their odd length keeps its threads in different banks.
        int *const tile = tile_.data - threadIdx.x + threadIdx.x / WARP * WARP * (GENES + 1);
        int const *const genes = rows[first_row].data;
#pragma unroll 1
        for (int first = 0; first < width; first += GENES)
        {
            __syncwarp(members);
#pragma unroll
            for (int turn = 0; turn < GENES; ++turn)
            {
                unsigned const entry = own + turn * present, row = entry / GENES, at = entry % GENES;
                tile[row * (GENES + 1) + at] = genes[row * width + min<unsigned>(first + at, width - 1)];
            }
            __syncwarp(members);
#pragma unroll 1
            for (int at = first; at < min(first + GENES, width); ++at)
                visit(at, tile[own * (GENES + 1) + at - first]);
        }
#else
        View<int const> const genes = rows[lane];
        for (int at = 0; at < width; ++at)
            visit(at, genes[at]);
#endif
    }

  private:
    // One sector of the cache.
    static constexpr int GENES = 8;

    Scratch<int> tile_;
};

} // namespace dsched
