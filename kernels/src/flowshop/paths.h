// Heads and tails of a flow shop's jobs in 32 bits, for any timing rule. The CPU has the same operations in vectors.
//
// A job's head says when it leaves each machine free. Its tail is the longest path from its start on each machine to
// the end of its line, which is its head in the line run backwards. No job has rows of zeros.
#pragma once

#include "core/arena.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

class WidePaths
{
  public:
    // An entry for each machine, in a tail from the last one on. A tail has one more: the longest path that begins at
    // the release date of this job or a later one.
    using Row = Scratch<Time>;

    DSCHED_BOTH WidePaths(Shop const &shop, FastTables const & /*fast*/, Arena &arena)
        : shop_(shop), rows_(arena.take<Time>(Index{shop.machines + 1} * (2 * shop.jobs + 3)))
    {
    }

    // For a copy of the paths: it then has the times of this factory.
    DSCHED_BOTH void move_to(int factory)
    {
        factory_ = factory;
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
    DSCHED_BOTH DSCHED_APART void append(Row const result, Row const before, int previous, int job) const
    {
        shop_.timing.append(result, before, shop_.step(factory_, previous, job));
    }

    // The tail of `job` before `next`, whose tail is `after`.
    DSCHED_BOTH DSCHED_APART void prepend(Row const result, Row const after, int job, int next) const
    {
        JobRows const rows{shop_.setup(job, next), shop_.time(factory_, job)};
        Appended<Time> const path = shop_.timing.append(result, after, shop_.step_of(Time{0}, rows, true));
        result[shop_.machines] = max(after[shop_.machines] + path.push, shop_.release(job) + path.end);
    }

    // The makespan of a line in which `next` follows `previous`. The whole tail counts as a setup of one last job.
    DSCHED_BOTH DSCHED_APART Time join(Row const before, int previous, int next, Row const after) const
    {
        View<Time const> const setup = shop_.setup(previous, next);
        int const last = shop_.machines - 1;
        auto const rest = [=](int machine) { return Durations<Time>{setup[machine] + after[last - machine], 0}; };
        Time unused = 0;
        return shop_.timing.append(Nowhere{unused}, before, shop_.step_of(after[last + 1], rest)).end;
    }

  private:
    // A row that nobody reads.
    struct Nowhere
    {
        Time &entry;

        DSCHED_BOTH Time &operator[](int /*machine*/) const
        {
            return entry;
        }
    };

    DSCHED_BOTH Row row(int index) const
    {
        return rows_.part(Index{index} * (shop_.machines + 1), shop_.machines + 1);
    }

    Shop shop_;
    Scratch<Time> rows_;
    int factory_ = 0;
};

} // namespace dsched::flowshop
