// The operations of paths.h on the CPU, with a row of machines in `Count` vectors of eight 16-bit times.
//
// A job's end on machine m is the most, over machines k up to m, of its earliest start on k plus its times from k to
// m. With the sums of its times at hand, that is a running maximum over the machines, which a vector takes in three
// shifts. Machine m is entry m / Count of vector m % Count, so that a row needs those shifts only once.
#pragma once

#include "core/simd.h"
#include "flowshop/paths.h"

namespace dsched::flowshop
{

template <int Count, bool Setups> class VectorPaths
{
  public:
    struct Row
    {
        Short8 part[Count];
    };

    VectorPaths(PathTables const &tables, Arena &arena)
        : sums_(tables.sums.flat()), setups_(tables.short_setups.flat()), rows_(tables.shop.jobs + 1),
          heads_(arena.take<Row>(rows_)), tails_(arena.take<Row>(rows_))
    {
    }

    void clear() const
    {
        heads_[rows_ - 1] = tails_[rows_ - 1] = Row{};
    }

    DSCHED_INLINE Row &head(int job) const
    {
        return heads_[job];
    }

    DSCHED_INLINE Row &tail(int job) const
    {
        return tails_[job];
    }

    static DSCHED_INLINE Row spare(int /*which*/)
    {
        return {};
    }

    static DSCHED_INLINE void assign(Row &to, Row const &from)
    {
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
            to.part[at] = from.part[at];
    }

    DSCHED_INLINE void append(Row &result, Row const &before, int previous, int job) const
    {
        Short8 most[Count];
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
        {
            most[at] = before.part[at] + (setup(previous, job, at) + sum(job, FROM, at));
            if (at > 0)
                most[at] = max(most[at], most[at - 1]);
        }
        Short8 running = most[Count - 1];
        running = max(running, shift_up<1>(running));
        running = max(running, shift_up<2>(running));
        running = max(running, shift_up<4>(running));
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
            result.part[at] = (at == Count - 1 ? running : max(most[at], shift_up<1>(running))) - sum(job, AFTER, at);
    }

    DSCHED_INLINE void prepend(Row &result, Row const &after, int job, int next) const
    {
        Short8 most[Count];
        DSCHED_UNROLL
        for (int at = Count - 1; at >= 0; --at)
        {
            most[at] = after.part[at] + (setup(job, next, at) + sum(job, UP_TO, at));
            if (at < Count - 1)
                most[at] = max(most[at], most[at + 1]);
        }
        Short8 running = most[0];
        running = max(running, shift_down<1>(running));
        running = max(running, shift_down<2>(running));
        running = max(running, shift_down<4>(running));
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
            result.part[at] = (at == 0 ? running : max(most[at], shift_down<1>(running))) - sum(job, BEFORE, at);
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
        return FULL - least_entry(~longest);
    }

  private:
    // A job's four rows of sums: its times from each machine on, after it, up to it, and before it.
    static constexpr int FROM = 0, AFTER = 1, UP_TO = 2, BEFORE = 3;

    DSCHED_INLINE Short8 sum(int job, int kind, int part) const
    {
        return load<Short8>(sums_, ((Index{job} * 4 + kind) * Count + part) * 8);
    }

    DSCHED_INLINE Short8 setup(int previous, int job, int part) const
    {
        return Setups ? load<Short8>(setups_, ((previous * rows_ + job) * Count + part) * 8) : Short8{};
    }

    View<Short const> sums_, setups_;
    Index rows_;
    Scratch<Row> heads_, tails_;
};

} // namespace dsched::flowshop
