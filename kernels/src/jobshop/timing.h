// When an operation of a job shop may start. Every decoder and search asks here.
#pragma once

#include "core/call.h"

namespace dsched::jobshop
{

constexpr int NO_OPERATION = -1;

// Release dates and setups are its data. Machines are numbered through all factories.
class Timing
{
  public:
    Timing(Call &call, int operations, int machines) : job_lags_(call.optional<Time>("job_lags", operations))
    {
        call.constants.releases = job_lags_.size > 0;
        call.constants.setups = call.has("setups");
        if (!call.has("setups"))
            return;
        setups_ = call.table<Time>("setups");
        setup_row_ = call.flat<int>("setup_rows", operations);
        setup_start_ = call.flat<int>("setup_starts", machines);
    }

    // Whether an operation may have to wait for more than the ends of those before it.
    static bool has_lags(Call const &call)
    {
        return call.has("job_lags") || call.has("setups");
    }

    DSCHED_INLINE bool has_setups() const
    {
        return DSCHED_CONSTANT(setups, setups_.rows > 0);
    }

    // The least time between the end of the job's previous operation and this one. Before a job's first, it counts from
    // 0.
    DSCHED_INLINE Time job_lag(int operation) const
    {
        return DSCHED_CONSTANT(releases, job_lags_.size > 0) ? job_lags_[operation] : 0;
    }

    // The same between two operations on a machine. After no operation it counts from 0.
    DSCHED_INLINE Time machine_lag(int machine, int previous, int operation) const
    {
        if (!has_setups())
            return 0;
        int const from = setup_row_[previous == NO_OPERATION ? operation : previous];
        return setups_[setup_start_[machine] + from][setup_row_[operation]];
    }

    // `ready` includes the job's lag, and `free` is the end of `previous`.
    DSCHED_INLINE Time start(int operation, Time ready, int machine, int previous, Time free) const
    {
        return max(ready, free + machine_lag(machine, previous, operation));
    }

  private:
    View<Time const> job_lags_;
    // The rows of each machine's matrix in turn, where each machine's begin, and each operation's row and column.
    Table<Time const> setups_;
    View<int const> setup_start_, setup_row_;
};

} // namespace dsched::jobshop
