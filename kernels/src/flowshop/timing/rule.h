// What a timing rule of a flow shop is. It writes one recurrence, and all else is derived from that:
//
//     template <class Row, class Before, class Step, class Note>
//     static Appended<T> append(Row head, Before before, Step const &step, Note note);
//
// It puts a job last in a line. `before[machine]` says when each machine was free, and `head[machine]` gets when it is
// free again; the two may be one row. `step` has the job's `release` and calls `each_operation(visit)` in the order of
// the machines. `note(machine, start, end)` takes each operation. A time T is one number or a vector of them.
#pragma once

#include "core/views.h"

namespace dsched::flowshop
{

template <class T> struct Operation
{
    T setup, time;
    int machine;
    // Whether the rule names this machine.
    bool marked;

    // Given when its job is ready and when its machine is free. A step may have operations that wait for more.
    DSCHED_INLINE T start(T ready, T free) const
    {
        return max(ready, free + setup);
    }
};

template <class T> struct Appended
{
    // The job's end, and by how much it has delayed the ends of the jobs before it.
    T end, push;
};

// Written out on a card, so that a row can stay in registers.
template <class To, class From> DSCHED_INLINE void copy_machines(To const to, From const from)
{
    DSCHED_UNROLL_ON_CARD
    for (int machine = 0; machine < from.size; ++machine)
        to[machine] = from[machine];
}

struct NoNote
{
    template <class T> DSCHED_INLINE void operator()(int /*machine*/, T /*start*/, T /*end*/) const
    {
    }
};

// What holds of a rule unless it says otherwise.
struct Rule
{
    // Whether a job can delay those before it. The rule must then have an `open`, after which none does.
    static constexpr bool PUSHES = false;
    // Whether each machine may open long after the one before it, which spares it all waiting for jobs.
    static constexpr bool OPENS_APART = false;
    // Whether the machines can be run a group at a time, with a job's end in one group as its release date in the next.
    static constexpr bool SEPARABLE = false;

    // By how many operations a job must be ahead of the next for a team to append both at once; 0 if it must be done.
    // A rule with a lead calls `each_operation` once, and reads and writes its rows only from there.
    static constexpr int LEAD = 0;

    // Moves the times at which the machines open to where the jobs `step_at(0)` to `step_at(count - 1)` push them.
    template <class Row, class StepAt>
    static void open(Row /*opening*/, Row /*spare*/, int /*count*/, StepAt /*step_at*/)
    {
    }
};

} // namespace dsched::flowshop
