// What a decoder returns, in either family. The call asks for a result by naming it.
#pragma once

#include "core/call.h"

namespace dsched
{

struct Outputs
{
    // Those that are not asked for have no rows.
    Table<Time> makespan;
    // By job.
    Table<Time> completion;
    // By operation. Machines are numbered through all factories.
    Table<Time> start, end, machine;
    // By machine. One that has no operation starts at NEVER and ends at 0.
    Table<Time> work, first_start, last_end;

    Outputs(Call &call, int jobs, int operations, int machines)
    {
        if (call.wants("makespan"))
            makespan = call.result<Time>("makespan", 1);
        if (call.wants("completion"))
            completion = call.result<Time>("completion", jobs);
        if (call.wants("start"))
        {
            start = call.result<Time>("start", operations);
            end = call.result<Time>("end", operations);
            machine = call.result<Time>("machine", operations);
        }
        if (call.wants("work"))
        {
            work = call.result<Time>("work", machines);
            first_start = call.result<Time>("first_start", machines);
            last_end = call.result<Time>("last_end", machines);
        }
    }

    // Whether more is asked for than the jobs' ends.
    bool needs_operations() const
    {
        return start.rows + work.rows > 0;
    }

    bool is_makespan_alone() const
    {
        return completion.rows == 0 && !needs_operations();
    }

    // An invalid individual may leave entries unwritten.
    void clear(int lane) const
    {
        auto const set = [lane](Table<Time> const table, Time value) {
            if (table.rows > 0)
                fill(table[lane], value);
        };
        set(makespan, 0);
        set(completion, 0);
        set(start, 0);
        set(end, 0);
        set(machine, 0);
        set(work, 0);
        set(first_start, NEVER);
        set(last_end, 0);
    }

    DSCHED_INLINE void note_makespan(int lane, Time ends) const
    {
        if (makespan.rows > 0)
            makespan[lane][0] = ends;
    }

    DSCHED_INLINE void note_completion(int lane, int job, Time ends) const
    {
        if (completion.rows > 0)
            completion[lane][job] = ends;
    }

    // For a decoder that does not keep the makespan itself.
    DSCHED_INLINE void note_job(int lane, int job, Time ends) const
    {
        if (makespan.rows > 0)
            note_makespan(lane, max(makespan[lane][0], ends));
        note_completion(lane, job, ends);
    }

    DSCHED_INLINE void note_operation(int lane, int operation, int on, Time starts, Time ends) const
    {
        if (start.rows > 0)
        {
            start[lane][operation] = starts;
            end[lane][operation] = ends;
            machine[lane][operation] = on;
        }
        if (work.rows > 0)
        {
            work[lane][on] += ends - starts;
            first_start[lane][on] = min(first_start[lane][on], starts);
            last_end[lane][on] = max(last_end[lane][on], ends);
        }
    }
};

} // namespace dsched
