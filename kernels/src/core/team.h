// Who runs one lane: one thread, or on a card a warp or a block.
//
// A search is written for a team. All members run its code alike and hold the same values, except inside the functions
// that it hands to `Team`. Only those may write to memory, and they may not call `Team` themselves. Only integers are
// reduced, so every team gives the same numbers.
#pragma once

#include "core/constants.h"
#include "core/views.h"

namespace dsched
{

// An entry of `Team::sift`.
struct Sifted
{
    int value;
    bool kept;
};

// It also says what each function means. card/team.h has them for many threads.
struct OneThread
{
    static constexpr bool IS_ONE_THREAD = true;

    // Calls `step(0)` to `step(count - 1)`, in any order.
    template <class Step> static DSCHED_INLINE void for_each(int count, Step step)
    {
        for (int at = 0; at < count; ++at)
            step(at);
    }

    // One member calls the function.
    template <class Function> static DSCHED_INLINE void once(Function function)
    {
        function();
    }

    // The same, and all get the integer that it returns.
    template <class Function> static DSCHED_INLINE int broadcast(Function function)
    {
        return function();
    }

    // The least of `limit` and `key(0)` to `key(count - 1)`.
    template <class Integer, class Key> static DSCHED_INLINE Integer least(int count, Integer limit, Key key)
    {
        static_assert(Integer{1} / 2 == 0, "the keys are integers");
        for (int at = 0; at < count; ++at)
            limit = min<Integer>(limit, key(at));
        return limit;
    }

    // For what the members have gathered in a `for_each`, each in its own variables. The first gives the sum of theirs.
    // After the second, all have the least key and the values that came with it.
    static DSCHED_INLINE int sum(int own)
    {
        return own;
    }

    template <class... Values> static DSCHED_INLINE void take_least(std::uint64_t & /*key*/, Values &.../*values*/)
    {
    }

    // Calls `put(at, get(at))` for each `at` in turn. A `put` may overwrite only what has been got.
    template <class Get, class Put> static DSCHED_INLINE void pass(int count, Get get, Put put)
    {
        for (int at = 0; at < count; ++at)
            put(at, get(at));
    }

    // The same for entries that are `Sifted`, with the number of those kept so far as a third argument. Returns how
    // many are kept.
    template <class Get, class Put> static DSCHED_INLINE int sift(int count, Get get, Put put)
    {
        int kept = 0;
        pass(count, get, [&](int at, Sifted entry) {
            put(at, entry, kept);
            kept += static_cast<int>(entry.kept);
        });
        return kept;
    }

    // For each `formula(at)` in turn, sets its `cell()` to its `value()`, which may read the cells of earlier ones.
    template <class Formula> static DSCHED_INLINE void in_order(int count, Formula formula)
    {
        for (int at = 0; at < count; ++at)
        {
            auto const own = formula(at);
            own.cell() = own.value();
        }
    }

    // Every one of so many members calls `function(member)`, in which all must call `staggered` alike.
    template <class Function> static DSCHED_INLINE void together(int members, Function function)
    {
        for (int member = 0; member < members; ++member)
            function(member);
    }

    // So many ticks pass, and from tick `delay` on this member makes one of `count` steps in each. A step may read what
    // a member with a lower number wrote in an earlier tick.
    template <class Step> static DSCHED_INLINE void staggered(int ticks, int delay, int count, Step step)
    {
        for (int at = 0; at < count && delay + at < ticks; ++at)
            step(at);
    }
};

} // namespace dsched

#ifdef DSCHED_CARD
#include "card/team.h"
#elif defined(DSCHED_TEAMS)
#include "card/played_team.h"
#else
namespace dsched
{
using Team = OneThread;
} // namespace dsched
#endif

namespace dsched
{

template <class To, class T> DSCHED_INLINE void fill_together(To const to, T const value)
{
    Team::for_each(static_cast<int>(to.size), [&](int at) { to[at] = value; });
}

template <class To, class From> DSCHED_INLINE void copy_together(To const to, From const from)
{
    Team::for_each(static_cast<int>(from.size), [&](int at) { to[at] = from[at]; });
}

// The first index of the least of `key(0)` to `key(count - 1)`.
template <class Key> DSCHED_INLINE int first_least(int count, Key key)
{
    auto const with_index = [&](int at) { return std::uint64_t{key(at)} << 32 | static_cast<unsigned>(at); };
    return static_cast<int>(Team::least(count, std::uint64_t{UINT64_MAX}, with_index) & UINT32_MAX);
}

// Moves the entries from `first` to before `stop` by so many places.
template <class T, int Stride> void shift_together(View<T, Stride> const values, int first, int stop, int by)
{
    if constexpr (!ON_CARD && Team::IS_ONE_THREAD)
        move_overlapping(values.part(first + by, stop - first), values.part(first, stop - first));
    else
    {
        auto const place = [=](int at) { return by < 0 ? first + at : stop - 1 - at; };
        Team::pass(
            stop - first, [&](int at) { return values[place(at)]; },
            [&](int at, T value) { values[place(at) + by] = value; });
    }
}

} // namespace dsched
