// When an operation of a job shop may start. Every decoder and search asks here.
#pragma once

#include "core/calendar.h"

namespace dsched::jobshop
{

constexpr int NO_OPERATION = -1;
// In place of a machine: where a job is before its first operation.
constexpr int DEPOT = -1;

// Release dates, setups, transport and downtime are its data. Machines are numbered through all factories.
class Timing
{
  public:
    Calendar calendar;

    Timing(Call &call, int operations, int machines)
        : calendar(call, operations, machines), job_lags_(call.optional<Time>("job_lags", operations)),
          trips_(call.optional<Time>("trips")), trip_start_(call.optional<int>("trip_starts", machines + 1))
    {
        call.constants.trips = trips_.size > 0;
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
        return call.has("job_lags") || call.has("setups") || call.has("trips");
    }

    DSCHED_INLINE bool has_setups() const
    {
        return DSCHED_CONSTANT(setups, setups_.rows > 0);
    }

    DSCHED_INLINE bool has_trips() const
    {
        return DSCHED_CONSTANT(trips, trips_.size > 0);
    }

    // Between two machines of one factory, or from the depot.
    DSCHED_INLINE Time trip(int from, int to) const
    {
        return has_trips() ? trips_[trip_start_[from + 1] + to] : 0;
    }

    // The least time between the end of the job's previous operation and the trip to this one. Before a job's first, it
    // counts from 0.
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

    // `ready` includes the job's lag and its trip, and `free` is the end of `previous`.
    DSCHED_INLINE Time start(int operation, Time time, Time ready, int machine, int previous, Time free) const
    {
        Time const setup = machine_lag(machine, previous, operation);
        return calendar.fit(operation, machine, max(ready, free + setup), setup, time);
    }

  private:
    View<Time const> job_lags_;
    // The trips from the depot and from each machine in turn, and for each origin where machine 0 would be among them.
    View<Time const> trips_;
    View<int const> trip_start_;
    // The rows of each machine's matrix in turn, where each machine's begin, and each operation's row and column.
    Table<Time const> setups_;
    View<int const> setup_start_, setup_row_;
};

} // namespace dsched::jobshop
