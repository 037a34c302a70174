// Blocking: a job leaves a machine free only when it starts on the next one.
#pragma once

#include "flowshop/timing/rule.h"

namespace dsched::flowshop
{

struct Blocking : Rule
{
    static constexpr char const *NAME = "blocking";
    static constexpr int LEAD = 2;

    template <class Row, class Before, class Step, class Note>
    static DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note)
    {
        auto end = step.release;
        step.each_operation([&](auto const &operation) {
            auto const start = operation.start(end, before[operation.machine]);
            if (operation.machine > 0)
                head[operation.machine - 1] = start;
            // Only on the last machine does this entry stay.
            head[operation.machine] = end = start + operation.time;
            note(operation.machine, start, end);
        });
        return Appended<decltype(end)>{end, {}};
    }
};

} // namespace dsched::flowshop
