// No-wait: a job starts so late that it need not wait for any machine.
#pragma once

#include "flowshop/timing/rule.h"

namespace dsched::flowshop
{

struct NoWait : Rule
{
    static constexpr char const *NAME = "no_wait";

    template <class Row, class Before, class Step, class Note>
    static DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note)
    {
        // It ends when it would if it could wait, and its other operations close up to the last.
        auto end = step.release;
        decltype(end) work{};
        step.each_operation([&](auto const &operation) {
            end = operation.start(end, before[operation.machine]) + operation.time;
            work = work + operation.time;
        });
        auto start = end - work;
        step.each_operation([&](auto const &operation) {
            note(operation.machine, start, start + operation.time);
            head[operation.machine] = start = start + operation.time;
        });
        return Appended<decltype(end)>{end, {}};
    }
};

} // namespace dsched::flowshop
