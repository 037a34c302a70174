// Eight times side by side, with the arithmetic of one. On the CPU they are a vector, and on a GPU an array.
#pragma once

#include "core/basics.h"

namespace dsched
{

#ifdef DSCHED_INTERLEAVED

struct Eight
{
    Time entries[8];

    DSCHED_BOTH Time operator[](int at) const
    {
        return entries[at];
    }
};

// The eight values of `entry(at)`.
template <class Entry> DSCHED_BOTH DSCHED_INLINE Eight eight_of(Entry entry)
{
    return {{entry(0), entry(1), entry(2), entry(3), entry(4), entry(5), entry(6), entry(7)}};
}

DSCHED_BOTH DSCHED_INLINE Eight operator+(Eight a, Eight b)
{
    return eight_of([&](int at) { return a[at] + b[at]; });
}

DSCHED_BOTH DSCHED_INLINE Eight operator-(Eight a, Eight b)
{
    return eight_of([&](int at) { return a[at] - b[at]; });
}

DSCHED_BOTH DSCHED_INLINE Eight max(Eight a, Eight b)
{
    return eight_of([&](int at) { return max(a[at], b[at]); });
}

// `chosen` where `keys` equals `key`, and else `otherwise`.
DSCHED_BOTH DSCHED_INLINE Eight where_equal(Eight keys, Time key, Eight chosen, Eight otherwise)
{
    return eight_of([&](int at) { return keys[at] == key ? chosen[at] : otherwise[at]; });
}

#else

using Eight = Time __attribute__((vector_size(32)));

template <class Entry> DSCHED_INLINE Eight eight_of(Entry entry)
{
    return Eight{entry(0), entry(1), entry(2), entry(3), entry(4), entry(5), entry(6), entry(7)};
}

DSCHED_INLINE Eight where_equal(Eight keys, Time key, Eight chosen, Eight otherwise)
{
    return keys == key ? chosen : otherwise;
}

#endif

DSCHED_BOTH DSCHED_INLINE Eight eight_times(Time value)
{
    return eight_of([value](int /*at*/) { return value; });
}

} // namespace dsched
