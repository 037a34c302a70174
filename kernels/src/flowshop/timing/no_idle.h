// No-idle: where a marked machine would wait for a job, all that it and the later machines have done moves later.
#pragma once

#include "flowshop/timing/rule.h"

namespace dsched::flowshop
{

struct NoIdle : Rule
{
    static constexpr char const *NAME = "no_idle";
    static constexpr bool PUSHES = true, OPENS_APART = true;
    static constexpr int LEAD = 1;

    template <class Row, class Before, class Step, class Note>
    static DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note)
    {
        auto end = step.release;
        decltype(end) push{};
        step.each_operation([&](auto const &operation) {
            auto const free = before[operation.machine] + operation.setup, start = max(end, free + push);
            if (operation.marked)
                push = start - free;
            head[operation.machine] = end = start + operation.time;
            note(operation.machine, start, end);
        });
        return Appended<decltype(end)>{end, push};
    }

    // A marked machine opens its whole work before its last end.
    template <class Row, class StepAt> static DSCHED_INLINE void open(Row opening, Row spare, int count, StepAt step_at)
    {
        copy_machines(spare, opening);
        for (int at = 0; at < count; ++at)
            append(spare, spare, step_at(at), NoNote{});
        for (int at = 0; at < count; ++at)
            step_at(at).each_operation([&](auto const &operation) {
                if (operation.marked)
                    opening[operation.machine] = spare[operation.machine] = spare[operation.machine] - operation.time;
            });
    }
};

} // namespace dsched::flowshop
