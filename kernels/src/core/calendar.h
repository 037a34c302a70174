// What holds an operation back besides other operations: its machine's downtime, and a time before which it may not
// start.
#pragma once

#include "core/call.h"

namespace dsched
{

class Calendar
{
  public:
    // By machine of all factories: the start and the end of each downtime, in order. A row is filled up with ones that
    // never come.
    Table<Time const> windows;
    // By operation.
    View<Time const> earliest;

    Calendar(Call &call, Index operations, int machines) : earliest(call.optional<Time>("earliest", operations))
    {
        if (call.has("windows"))
            windows = call.table<Time>("windows", machines);
        matters_ = call.constants.calendar = windows.width + earliest.size > 0;
    }

    DSCHED_INLINE bool matters() const
    {
        return DSCHED_CONSTANT(calendar, matters_);
    }

    // The first start from this one on at which the operation, and the setup right before it, can run.
    DSCHED_INLINE Time fit(int operation, int machine, Time start, Time setup, Time time) const
    {
        Time unknown = 0;
        return fit(operation, machine, start, setup, time, unknown);
    }

    // The same for a machine whose operations come in order. `clear_until` remembers when its next downtime begins, so
    // that most of them need not look. It starts at 0.
    DSCHED_INLINE Time fit(int operation, int machine, Time start, Time setup, Time time, Time &clear_until) const
    {
        if (!matters())
            return start;
        if (earliest.size > 0)
            start = max(start, earliest[operation]);
        if (start + time <= clear_until)
            return start;
        return after_downtime(windows.width > 0 ? windows[machine] : View<Time const>{}, start - setup, setup + time,
                              clear_until) +
               setup;
    }

  private:
    static DSCHED_INLINE Time after_downtime(View<Time const> const row, Time begin, Time length, Time &clear_until)
    {
        Index const count = row.size / 2;
        Index at = 0;
        for (Index left = count; left > 0; left /= 2)
            at += row[2 * (at + (left - 1) / 2) + 1] <= begin ? (left + 1) / 2 : 0;
        for (; at < count && row[2 * at] < begin + length; ++at)
            begin = row[2 * at + 1];
        clear_until = at < count ? row[2 * at] : UINT32_MAX;
        return begin;
    }

    bool matters_;
};

} // namespace dsched
