// The twin of `swap_search` in dsched_jax/kernels/flowshop/exchange.py.
#pragma once

#include "flowshop/lines.h"

namespace dsched::flowshop
{

// Keeps random swaps of blocks between the two factories that end last if they shorten the makespan, until as many
// have failed in a row as the critical factory has jobs. There must be two factories.
struct SwapSearch
{
    PathTables tables;
    Table<int const> orders;
    Setting<std::uint32_t> seeds;
    Setting<int> blocks;
    Table<int> results, swaps;
    int lanes;

    explicit SwapSearch(Call &call)
        : tables(call), orders(call.row_per_lane<int>("order", tables.shop.genes())),
          seeds(call.setting<std::uint32_t>("seed")), blocks(call.setting<int>("block")),
          results(call.result<int>("order", orders.width)), swaps(call.result<int>("swaps", 1)), lanes(call.lanes())
    {
    }

    Lines workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    void run(int lane, Lines &lines) const
    {
        lines.read(orders[lane]);
        int tried = 0;
        while (swap_once(lines, seeds[lane], blocks[lane], tried))
        {
        }
        lines.write(results[lane]);
        Team::once([&] { swaps[lane][0] = tried; });
    }

  private:
    // The makespan of a line with the block after `other` in place of the block after `own`.
    static Time span_with(Lines const &lines, Place own, Place other, int length)
    {
        return lines.price->replacement(lines, own, length, lines.jobs_of(other.factory).part(other.gap, length));
    }

    // Tries swaps until one shortens the makespan, and returns whether one did.
    static bool swap_once(Lines &lines, std::uint32_t seed, int block, int &tried)
    {
        int const first = lines.critical(), second = lines.critical(first);
        int const length = clamp(block, 0, min(lines.length(first), lines.length(second)));
        Time const makespan = lines.spans[first];
        int const stop = tried + lines.length(first);
        // No swap helps if a third factory ends as late.
        for (int factory = 0; factory < lines.factories; ++factory)
            if (factory != first && factory != second && lines.spans[factory] == makespan)
                tried = stop;
        while (tried < stop)
        {
            Place const one = block_in(lines, first, length, seed, 2 * tried);
            Place const two = block_in(lines, second, length, seed, 2 * tried + 1);
            ++tried;
            if (span_with(lines, one, two, length) >= makespan || span_with(lines, two, one, length) >= makespan)
                continue;
            for (int at = 0; at < length; ++at)
            {
                Place const here{first, one.gap + at}, there{second, two.gap + at};
                Run const leaving = lines.run_after(here, 1);
                lines.splice(here, 1, lines.run_after(there, 1));
                lines.splice(there, 1, leaving);
            }
            lines.measure(one);
            lines.measure(two);
            return true;
        }
        return false;
    }

    // A block starts at a random job, or is the line's last jobs if it would not fit there.
    static Place block_in(Orders const &lines, int factory, int length, std::uint32_t seed, int draw)
    {
        return {factory, min(hashed_below(seed, draw, lines.length(factory)), lines.length(factory) - length)};
    }
};

} // namespace dsched::flowshop
