// Heads and tails of a flow shop's jobs in 32 bits, a row of machines at a time.
//
// A job's head is its end on each machine. Its tail is the longest path from its start on each machine to the end of
// its line. No job has rows of zeros. paths_vector.h has the same operations in 16-bit vectors.
#pragma once

#include "core/arena.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

// What heads and tails are computed from.
struct PathTables
{
    Shop shop;
    // The tables of paths_vector.h; empty if the shop does not fit them.
    Table<Short const> sums, short_setups;

    explicit PathTables(Call &call) : shop(call), sums(call.table<Short>()), short_setups(call.table<Short>())
    {
    }
};

// What the searches know of a shop.
struct SearchTables : PathTables
{
    // The sum of a setup over the machines, by previous and next job; empty without setups.
    View<float const> total_setups;
    // The mean processing time, at least 1, and the standard deviation of the setups.
    View<float const> mean_time, setup_spread;

    explicit SearchTables(Call &call)
        : PathTables(call), total_setups(call.flat<float>()), mean_time(call.flat<float>()),
          setup_spread(call.flat<float>())
    {
    }

    DSCHED_BOTH DSCHED_INLINE float link(int previous, int job) const
    {
        return total_setups[Index{previous} * (shop.jobs + 1) + job];
    }
};

class WidePaths
{
  public:
    using Row = Scratch<Time>;

    DSCHED_BOTH WidePaths(PathTables const &tables, Arena &arena)
        : shop_(tables.shop), rows_(arena.take<Time>(Index{shop_.machines} * (2 * shop_.jobs + 3)))
    {
    }

    DSCHED_BOTH void clear() const
    {
        fill(head(shop_.jobs), 0U);
    }

    DSCHED_BOTH Row head(int job) const
    {
        return row(job);
    }

    DSCHED_BOTH Row tail(int job) const
    {
        return row(2 * shop_.jobs - job);
    }

    // One of two rows to work in.
    DSCHED_BOTH Row spare(int which) const
    {
        return row(2 * shop_.jobs + 1 + which);
    }

    DSCHED_BOTH static void assign(Row const to, Row const from)
    {
        copy(to, from);
    }

    // The head of `job` after `previous`, whose head is `before`.
    DSCHED_BOTH void append(Row const result, Row const before, int previous, int job) const
    {
        View<Time const> const time = shop_.times[job], setup = shop_.setup(previous, job);
        Time end = 0;
        for (int machine = 0; machine < time.size; ++machine)
            result[machine] = end = max(end, before[machine] + setup[machine]) + time[machine];
    }

    // The tail of `job` before `next`, whose tail is `after`.
    DSCHED_BOTH void prepend(Row const result, Row const after, int job, int next) const
    {
        View<Time const> const time = shop_.times[job], setup = shop_.setup(job, next);
        Time path = 0;
        for (int machine = shop_.machines - 1; machine >= 0; --machine)
            result[machine] = path = max(path, after[machine] + setup[machine]) + time[machine];
    }

    // The makespan of a line in which `next` follows `previous`.
    DSCHED_BOTH Time join(Row const before, int previous, int next, Row const after) const
    {
        View<Time const> const setup = shop_.setup(previous, next);
        Time longest = 0;
        for (int machine = 0; machine < setup.size; ++machine)
            longest = max(longest, before[machine] + setup[machine] + after[machine]);
        return longest;
    }

  private:
    DSCHED_BOTH Row row(int index) const
    {
        return rows_.part(Index{index} * shop_.machines, shop_.machines);
    }

    Shop shop_;
    Scratch<Time> rows_;
};

} // namespace dsched::flowshop
