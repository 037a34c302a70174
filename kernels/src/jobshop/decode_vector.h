// Takes a population through the 16-bit decoders block by block, and through the 32-bit one where they give up.
#pragma once

#include "jobshop/active_vector.h"
#include "jobshop/appending_vector.h"

namespace dsched::jobshop
{

// Decodes the individuals from `first` on, until too many have needed 32 bits. Returns the first that is left.
template <class Block, class Placing> int decode_blocks(Decode<Placing> const &kernel, int first)
{
    if (first == kernel.lanes)
        return first;
    Arena arena;
    Block block(kernel, arena);
    auto work = kernel.workspace(arena);
    int misses = 0;
    for (int done = 0; first < kernel.lanes && misses <= 4 + done / 12; done += Block::SIZE)
    {
        // The last block overlaps the one before it.
        first = min(first, kernel.lanes - Block::SIZE);
        bool const usable = block.run(first);
        for (int one = 0; one < Block::SIZE; ++one, ++first)
        {
            Time makespan = 0;
            for (int job = 0; usable && job < kernel.shop.jobs; ++job)
                makespan = max(makespan, block.completion(one, job));
            if (!usable || !block.is_exact(one, makespan))
            {
                kernel.run(first, work);
                ++misses;
            }
            else if (kernel.outputs.makespan.rows > 0)
                kernel.outputs.makespan[first][0] = makespan;
            else
                for (int job = 0; job < kernel.shop.jobs; ++job)
                    kernel.outputs.completion[first][job] = block.completion(one, job);
        }
    }
    return first;
}

// The blocks know no setups or begun operations, and few downtimes. They build tables for each call, which must be
// small beside the work.
template <class Placing> bool vectors_pay(Decode<Placing> const &kernel)
{
    constexpr Index MOST_WINDOWS = 12;
    Timing const &timing = kernel.shop.timing;
    return !kernel.outputs.needs_operations() && !timing.has_setups() && timing.calendar.earliest.size == 0 &&
           timing.calendar.windows.width <= 2 * MOST_WINDOWS && kernel.lanes >= 8 + 4 * kernel.shop.factories &&
           kernel.shop.option_time.flat().size <= 1 << 22;
}

// These return how many individuals, from the first, they have decoded.
template <class Placing> int decode_in_vectors(Decode<Placing> const &kernel)
{
    int const machines = kernel.shop.machines;
    if (!vectors_pay(kernel) || machines > 64)
        return 0;
    if (machines <= 8)
        return decode_blocks<AppendingBlock<Placing, Short8, 1>>(kernel, 0);
    if (machines <= 16)
        return decode_blocks<AppendingBlock<Placing, Shorts, 16 / WIDTH<Shorts>>>(kernel, 0);
    if (machines <= 32)
        return decode_blocks<AppendingBlock<Placing, Shorts, 32 / WIDTH<Shorts>>>(kernel, 0);
    return decode_blocks<AppendingBlock<Placing, Shorts, 64 / WIDTH<Shorts>>>(kernel, 0);
}

inline int decode_in_vectors(Decode<SemiActive> const & /*kernel*/)
{
    return 0;
}

inline int decode_in_vectors(Decode<Active> const &kernel)
{
    View<Time const> const shortest = kernel.shop.shortest.flat();
    // A machine's count of gaps must fit 16 bits.
    if (!vectors_pay(kernel) || kernel.shop.operations >= FULL ||
        std::count(shortest.data, shortest.data + shortest.size, 0) > 0)
        return 0;
    int done = decode_blocks<ActiveBlock<16 / WIDTH<Shorts>>>(kernel, 0);
    done = decode_blocks<ActiveBlock<32 / WIDTH<Shorts>>>(kernel, done);
    return decode_blocks<ActiveBlock<64 / WIDTH<Shorts>>>(kernel, done);
}

} // namespace dsched::jobshop
