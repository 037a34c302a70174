// Blocking: a job leaves a machine free only when it starts on the next one.
#pragma once

#include "flowshop/timing/rule.h"

namespace dsched::flowshop
{

struct Blocking : Rule
{
    static constexpr char const *NAME = "blocking";

    template <class Row, class Before, class Step, class Note>
    DSCHED_BOTH static DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note)
    {
        auto end = step.release;
        int last = 0;
        step.each_operation([&](auto const &operation) {
            auto const start = max(end, before[operation.machine] + operation.setup);
            // On the first machine this entry is written again.
            head[last] = start;
            last = operation.machine;
            end = start + operation.time;
            note(operation.machine, start, end);
        });
        head[last] = end;
        return Appended<decltype(end)>{end, {}};
    }
};

} // namespace dsched::flowshop
