// How a call is laid over a card: what its kernel is compiled for, its blocks, and their memory. It needs no card.
#pragma once

#include "core/arena.h"
#include "core/call.h"

namespace dsched
{

// `Card` in dsched_jax/kernels/cuda/cards.py has these numbers. All but the first are of one multiprocessor.
struct Card
{
    int multiprocessors, shared_bytes;
    // The shared memory that the driver keeps back for each block.
    int reserved_bytes;
};

// `Plan` in dsched_jax/kernels/cuda/plans.py has the same layout.
struct Plan
{
    // Of each block.
    Index global_bytes;
    int shared_bytes, threads;
    int blocks, lanes_of_block;
    // How many lanes the card runs at once.
    int resident_lanes;
};

class Planner
{
  public:
    Constants constants;

    // `measure(arena)` takes the kernel's workspace.
    template <class Measure> Plan plan(Card const &card, int lanes, Measure const &measure)
    {
        card_ = card;
        constants.threads = constants.team > 0 ? constants.team : WARP;
        // A block of a team may have a multiprocessor to itself. Lanes of one thread need company to hide their waits.
        int const most = card.shared_bytes - card.reserved_bytes - STATIC_BYTES;
        Arena used = measured(most, measure);
        if (used.global_used > cold_bytes_ || (constants.team == 0 && resident_blocks(used) < 2))
        {
            constants.spills = true;
            used = measured(constants.team > 0 ? most : most / 8, measure);
        }
        else if (constants.team == 0)
            used = with_larger_blocks(used, most, measure);
        int const each = constants.team > 0 ? 1 : constants.threads;
        int const resident = resident_blocks(used) * card.multiprocessors;
        auto const global_bytes = round_up<Index>(used.global_used, 128);
        Index const affordable = global_bytes == 0 ? lanes : min(Index{4} * resident, MOST_GLOBAL_BYTES / global_bytes);
        auto const blocks = max<Index>(min((Index{lanes} + each - 1) / each, affordable), 1);
        return {global_bytes, used.shared_used, constants.threads, static_cast<int>(blocks), each, resident * each};
    }

  private:
    // What a team of several warps declares for its minima.
    static constexpr int STATIC_BYTES = 256;
    static constexpr int MOST_THREADS = 256;
    static constexpr Index MOST_GLOBAL_BYTES = Index{1} << 30;

    // With this room in shared memory. `cold_bytes_` becomes what it takes in global memory however much room there is.
    template <class Measure> Arena measured(int room, Measure const &measure)
    {
        Constants trial = constants;
        trial.spills = false;
        Arena unlimited(trial, room);
        trial.spills = true;
        Arena limited(trial, room);
        measure(unlimited);
        measure(limited);
        cold_bytes_ = unlimited.global_used;
        return limited;
    }

    int resident_blocks(Arena const &used) const
    {
        int const static_bytes = constants.team > WARP ? STATIC_BYTES : 0;
        int const bytes = round_up(max(used.shared_used + static_bytes + card_.reserved_bytes, 1), 256);
        return min(card_.shared_bytes / bytes, RESIDENT_WARPS * WARP / max(WARP, constants.threads));
    }

    // The threads of a block share its tables, so larger blocks may let more warps in.
    template <class Measure> Arena with_larger_blocks(Arena used, int room, Measure const &measure)
    {
        int best = constants.threads, most = resident_blocks(used) * best;
        for (constants.threads = 2 * WARP; constants.threads <= MOST_THREADS; constants.threads += WARP)
        {
            Arena const larger = measured(room, measure);
            int const threads = resident_blocks(larger) * constants.threads;
            if (larger.global_used == cold_bytes_ && threads > most + most / 8)
            {
                used = larger;
                best = constants.threads;
                most = threads;
            }
        }
        constants.threads = best;
        return used;
    }

    Card card_{};
    Index cold_bytes_ = 0;
};

} // namespace dsched
