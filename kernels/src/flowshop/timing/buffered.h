// The plain flow shop: a job may wait between machines.
#pragma once

#include "flowshop/timing/rule.h"

namespace dsched::flowshop
{

struct Buffered : Rule
{
    static constexpr char const *NAME = "buffered";
    static constexpr bool OPENS_APART = true, SEPARABLE = true;
    static constexpr int LEAD = 1;

    template <class Row, class Before, class Step, class Note>
    static DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note)
    {
        auto end = step.release;
        step.each_operation([&](auto const &operation) {
            auto const start = operation.start(end, before[operation.machine]);
            head[operation.machine] = end = start + operation.time;
            note(operation.machine, start, end);
        });
        return Appended<decltype(end)>{end, {}};
    }
};

} // namespace dsched::flowshop
