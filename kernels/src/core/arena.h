// Scratch memory: the working arrays of one lane. A CPU runs the lanes in turn, so they reuse one set of plain arrays.
// card/arena.h lays them out for a card.
#pragma once

#include "core/team.h"

#if defined(DSCHED_CARD) || defined(DSCHED_PLANNER)
#include "card/arena.h"
#else

#include <algorithm>
#include <memory>
#include <new>
#include <vector>

namespace dsched
{

template <class T> using Scratch = View<T>;

class Arena
{
  public:
    template <class T> __attribute__((noinline)) Scratch<T> take(Index count)
    {
        // Aligned here, since asking the allocator for it costs several times as much, which a call for one lane
        // notices.
        std::size_t const bytes = static_cast<std::size_t>(count) * sizeof(T);
        std::size_t room = bytes + ALIGNMENT;
        void *block = blocks_.emplace_back(::operator new(room)).get();
        return {static_cast<T *>(std::align(ALIGNMENT, bytes, block, room)), count};
    }

    // For `StoredTime` and `StoredIndex`.
    template <class T> Scratch<T> take_narrow(Index count)
    {
        return take<T>(count);
    }

    // Returns `make()`, whose arrays are seldom used. A card keeps them out of shared memory.
    template <class Make> static auto cold(Make make)
    {
        return make();
    }

    // For an array that a card keeps in each thread's registers.
    template <class T> Scratch<T> take_own(Index count)
    {
        return take<T>(count);
    }

    // A table of `entry(0)` to `entry(count - 1)` for all lanes, of `StoredTime` or `StoredIndex`.
    template <class T, class Entry> View<T const> narrow_table(int count, Entry entry)
    {
        View<T> const table = take<T>(count);
        for (int at = 0; at < count; ++at)
            table[at] = entry(at);
        return {table.data, count};
    }

    // The table itself. A card makes a copy in shared memory.
    template <class Table> static Table nearby(Table table)
    {
        return table;
    }

  private:
    static constexpr std::size_t ALIGNMENT = 32;

    struct Release
    {
        void operator()(void *block) const
        {
            ::operator delete(block);
        }
    };

    std::vector<std::unique_ptr<void, Release>> blocks_;
};

} // namespace dsched

#endif
