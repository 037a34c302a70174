// Who runs one lane. A search is written for a team, whose members share the steps of `for_each` and `least` and do all
// else alike. Only integers are reduced, so every team gives the same numbers.
//
// Each build has one team: a thread of the CPU, a thread of a GPU, or that thread played out on the host.
#pragma once

#include "core/views.h"

namespace dsched
{

// The threads of a GPU that run in step.
constexpr int WARP = 32;

// `Stride` is how far apart the entries of a scratch array lie. With `Backwards`, the steps of `for_each` run from the
// last to the first, so that the tests notice one that depends on another.
template <int Stride, bool Backwards> struct OneThread
{
    template <class T> using Scratch = View<T, Stride>;

    // Calls `step(0)` to `step(count - 1)`, in any order.
    template <class Step> DSCHED_BOTH static DSCHED_INLINE void for_each(int count, Step step)
    {
        for (int at = 0; at < count; ++at)
            step(Backwards ? count - 1 - at : at);
    }

    // The least of `limit` and `key(0)` to `key(count - 1)`.
    template <class Integer, class Key>
    DSCHED_BOTH static DSCHED_INLINE Integer least(int count, Integer limit, Key key)
    {
        static_assert(Integer{1} / 2 == 0, "the keys are integers");
        for_each(count, [&](int at) { limit = min<Integer>(limit, key(at)); });
        return limit;
    }

    // One member calls the function, and all get its value.
    template <class Function> DSCHED_BOTH static DSCHED_INLINE auto broadcast(Function function)
    {
        return function();
    }

    // After it, each member sees what the others have written.
    DSCHED_BOTH static DSCHED_INLINE void barrier()
    {
    }
};

#ifdef __CUDACC__
using Team = OneThread<WARP, false>;
#elif defined(DSCHED_INTERLEAVED)
using Team = OneThread<WARP, true>;
#else
using Team = OneThread<1, false>;
#endif

template <class T> using Scratch = Team::Scratch<T>;

} // namespace dsched
