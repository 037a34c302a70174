// Rows with an entry for each machine, as a lane keeps and reads them.
#pragma once

#include "flowshop/shop.h"

namespace dsched::flowshop
{

// A row that belongs to one thread. A card keeps it in registers, as long as all its indices are constants.
#ifdef DSCHED_CARD

template <class T> struct OwnRow
{
    mutable T entries[CONSTANTS.machines + 1];

    OwnRow() = default;

    DSCHED_INLINE OwnRow(Shop const & /*shop*/, Arena & /*arena*/)
    {
    }

    DSCHED_INLINE T &operator[](Index at) const
    {
        return entries[at];
    }

    DSCHED_INLINE View<T> part(Index first, Index count) const
    {
        return {entries + first, count};
    }
};

#else

template <class T> struct OwnRow : Scratch<T>
{
    OwnRow() = default;

    OwnRow(Shop const &shop, Arena &arena) : Scratch<T>(arena.take_own<T>(shop.machines() + 1))
    {
    }
};

#endif

// How far apart rows of so many entries lie in scratch memory. An odd number of words keeps a warp's threads in
// different banks of shared memory.
DSCHED_INLINE int row_stride(int entries, FastTables const &fast)
{
    return DSCHED_CONSTANT(narrow, fast.narrow) ? 2 * ((entries + 1) / 2 | 1) : entries | 1;
}

// The processing times. For a card they are a copy in shared memory.
class Times
{
  public:
    using Row = View<StoredTime const>;

    DSCHED_INLINE Times(Shop const &shop, [[maybe_unused]] FastTables const &fast, [[maybe_unused]] Arena &arena)
        : machines_(shop.machines())
    {
#ifdef DSCHED_TEAMS
        stride_ = row_stride(machines_, fast);
        table_ = arena.narrow_table<StoredTime>(static_cast<int>(shop.times.rows) * stride_, [&](int at) {
            return shop.times[at / stride_][min(at % stride_, machines_ - 1)];
        });
#else
        stride_ = machines_;
        table_ = shop.times.flat();
#endif
    }

    DSCHED_INLINE Row operator[](int row) const
    {
        return aligned<4>(table_.part(Index{row} * stride_, machines_));
    }

  private:
    int machines_, stride_;
    Row table_;
};

} // namespace dsched::flowshop
