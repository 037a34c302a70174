// The timing rules of a flow shop. Every decoder and search asks `Timing`, and none knows a rule by name.
#pragma once

#include "core/call.h"
#include "flowshop/timing/blocking.h"
#include "flowshop/timing/buffered.h"
#include "flowshop/timing/no_idle.h"
#include "flowshop/timing/no_wait.h"

namespace dsched::flowshop
{

// The one of these rules that a call names, or else the first. The array of that name marks the rule's machines.
template <class... Rules> class OneOf
{
  public:
    View<bool const> marks;

    OneOf(Call &call, int machines)
    {
        int number = 0;
        for (char const *const name : {Rules::NAME...})
        {
            if (call.has(name))
            {
                marks = call.flat<bool>(name, machines);
                chosen_ = number;
            }
            ++number;
        }
    }

    // Calls `use(rule)`.
    template <class Use> DSCHED_BOTH DSCHED_INLINE void visit(Use use) const
    {
        int number = 0;
        static_cast<void>(((number++ == chosen_ && (use(Rules{}), true)) || ...));
    }

    template <class Row, class Before, class Step, class Note = NoNote>
    DSCHED_BOTH DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note = {}) const
    {
        Appended<decltype(step.release)> appended{};
        visit([&](auto rule) { appended = rule.append(head, before, step, note); });
        return appended;
    }

    template <class Row, class StepAt> DSCHED_BOTH void open(Row opening, Row spare, int count, StepAt step_at) const
    {
        visit([&](auto rule) { rule.open(opening, spare, count, step_at); });
    }

    DSCHED_BOTH bool pushes() const
    {
        return holds({Rules::PUSHES...});
    }

    DSCHED_BOTH bool opens_apart() const
    {
        return holds({Rules::OPENS_APART...});
    }

  private:
    DSCHED_BOTH bool holds(bool const (&by_rule)[sizeof...(Rules)]) const
    {
        return by_rule[chosen_];
    }

    int chosen_ = 0;
};

using Timing = OneOf<Buffered, Blocking, NoWait, NoIdle>;

} // namespace dsched::flowshop
