// A flow shop's tables.
#pragma once

#include "core/call.h"

namespace dsched::flowshop
{

// Job number `jobs` stands for no job. It takes no time, and the setup after it is the first job's.
struct Shop
{
    Table<Time const> times;
    // By previous job, next job and machine; empty without setups.
    View<Time const> setups;
    int jobs, machines;

    explicit Shop(Call &call)
        : times(call.table<Time>()), setups(call.flat<Time>()), jobs(static_cast<int>(times.rows) - 1),
          machines(static_cast<int>(times.width))
    {
    }

    DSCHED_BOTH bool has_setups() const
    {
        return setups.size > 0;
    }

    // Without setups, the zeros of no job's times.
    DSCHED_BOTH View<Time const> setup(int previous, int job) const
    {
        return has_setups() ? setups.part((Index{previous} * (jobs + 1) + job) * machines, machines) : times[jobs];
    }
};

} // namespace dsched::flowshop
