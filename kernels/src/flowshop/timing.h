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
        call.constants.rule = chosen_;
    }

    // Calls `use(rule)`.
    template <class Use> DSCHED_INLINE void visit(Use use) const
    {
#ifdef DSCHED_CARD
        visit_one<CONSTANTS.rule, Rules...>(use);
#else
        int number = 0;
        static_cast<void>(((number++ == chosen_ && (use(Rules{}), true)) || ...));
#endif
    }

    template <class Row, class Before, class Step, class Note = NoNote>
    DSCHED_INLINE auto append(Row head, Before before, Step const &step, Note note = {}) const
    {
        Appended<decltype(step.release)> appended{};
        visit([&](auto rule) { appended = rule.append(head, before, step, note); });
        return appended;
    }

    template <class Row, class StepAt> DSCHED_INLINE void open(Row opening, Row spare, int count, StepAt step_at) const
    {
        visit([&](auto rule) { rule.open(opening, spare, count, step_at); });
    }

    DSCHED_INLINE bool pushes() const
    {
        return fact([](auto rule) { return rule.PUSHES; }) != 0;
    }

    DSCHED_INLINE bool opens_apart() const
    {
        return fact([](auto rule) { return rule.OPENS_APART; }) != 0;
    }

    DSCHED_INLINE bool is_separable() const
    {
        return fact([](auto rule) { return rule.SEPARABLE; }) != 0;
    }

    DSCHED_INLINE int lead() const
    {
        return fact([](auto rule) { return rule.LEAD; });
    }

  private:
    template <class Of> DSCHED_INLINE int fact(Of of) const
    {
        int value = 0;
        visit([&](auto rule) { value = static_cast<int>(of(rule)); });
        return value;
    }

    template <int Number, class First, class... Later, class Use> static DSCHED_INLINE void visit_one(Use use)
    {
        if constexpr (Number == 0)
            use(First{});
        else
            visit_one<Number - 1, Later...>(use);
    }

    int chosen_ = 0;
};

using Timing = OneOf<Buffered, Blocking, NoWait, NoIdle>;

} // namespace dsched::flowshop
