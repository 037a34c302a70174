// The paths of `Buffered` in 16-bit vectors.
//
// A job's end on machine m is the most, over machines k up to m, of its earliest start on k plus its times from k to
// m. With the sums of its times at hand, that is a running maximum over the machines, which a vector takes in three
// shifts.
#pragma once

#include "flowshop/paths_vector.h"

namespace dsched::flowshop
{

// With `Reach` 1, the maximum runs on to the next machine.
template <int Count, Extras With, int Reach> class RunningMaxima : public VectorRows<Count, With, 4>
{
    using Rows = VectorRows<Count, With, 4>;
    using Rows::DATES, Rows::own, Rows::release, Rows::setup;

  public:
    using Rows::Rows;
    using typename Rows::Row;

    DSCHED_INLINE void append(Row &result, Row const &before, int previous, int job) const
    {
        Short8 most[Count];
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
        {
            most[at] = before.part[at] + (setup(previous, job, at) + own(job, FROM, at));
            if (at > 0)
                most[at] = max(most[at], most[at - 1]);
            else if (DATES)
                most[at] = max(most[at], release(job) + own(job, FROM, at));
        }
        Short8 running = most[Count - 1];
        running = max(running, shift_up<1>(running));
        running = max(running, shift_up<2>(running));
        running = max(running, shift_up<4>(running));
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
        {
            int const last = at + Reach;
            Short8 const reached = last < Count - 1    ? max(most[last % Count], shift_up<1>(running))
                                   : last == Count - 1 ? running
                                                       : max(running, shift_down<1>(most[0]));
            result.part[at] = reached - own(job, AFTER, at);
        }
    }

    DSCHED_INLINE void prepend(Row &result, Row const &after, int job, int next) const
    {
        Short8 most[Count];
        DSCHED_UNROLL
        for (int at = Count - 1; at >= 0; --at)
        {
            most[at] = after.part[at] + (setup(job, next, at) + own(job, UP_TO, at));
            if (at < Count - 1)
                most[at] = max(most[at], most[at + 1]);
        }
        Short8 running = most[0];
        running = max(running, shift_down<1>(running));
        running = max(running, shift_down<2>(running));
        running = max(running, shift_down<4>(running));
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
        {
            int const first = at - Reach;
            Short8 const reached = first > 0    ? max(most[max(first, 0)], shift_down<1>(running))
                                   : first == 0 ? running
                                                : max(running, shift_up<1>(most[Count - 1]));
            result.part[at] = reached - own(job, BEFORE, at);
        }
        if constexpr (DATES)
            result.part[Count] = max(after.part[Count], release(job) + result.part[0]);
    }

    DSCHED_INLINE Time join(Row const &before, int previous, int next, Row const &after) const
    {
        Short8 longest{};
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
        {
            Short8 const path = before.part[at] + setup(previous, next, at) + after.part[at];
            longest = at == 0 ? path : max(longest, path);
        }
        if constexpr (DATES)
            longest = max(longest, after.part[Count]);
        return FULL - least_entry(~longest);
    }

  private:
    // A job's four rows of sums: its times from each machine on, after it, up to it, and before it.
    static constexpr int FROM = 0, AFTER = 1, UP_TO = 2, BEFORE = 3;
};

template <int Count, Extras With> using BufferedPaths = RunningMaxima<Count, With, 0>;

inline std::unique_ptr<Pricer> fast_pricer(Buffered /*rule*/, Shop const &shop, FastTables const &fast, Arena &arena)
{
    if (shop.has_releases())
        return vector_pricer<BufferedPaths, Extras::SetupsAndDates>(shop, fast, arena);
    return shop.has_setups() ? vector_pricer<BufferedPaths, Extras::Setups>(shop, fast, arena)
                             : vector_pricer<BufferedPaths, Extras::None>(shop, fast, arena);
}

} // namespace dsched::flowshop
