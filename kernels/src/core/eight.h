// Eight changes side by side. On the CPU one thread has them all, and their times are a vector. On a card each thread
// of a warp has one of them, and so every change is priced four times over.
#pragma once

#include "core/team.h"

namespace dsched
{

constexpr int CHANGES = 8;

// For a loop over the changes that this thread has.
struct OwnChanges
{
    struct Counter
    {
        int count;

        DSCHED_INLINE int operator*() const
        {
#ifdef DSCHED_CARD
            return static_cast<int>(threadIdx.x) % CHANGES;
#else
            return count;
#endif
        }

        DSCHED_INLINE void operator++()
        {
            ++count;
        }

        DSCHED_INLINE bool operator!=(Counter stop) const
        {
            return count < stop.count;
        }
    };

    static DSCHED_INLINE Counter begin()
    {
        return {0};
    }

    static DSCHED_INLINE Counter end()
    {
        return {ON_CARD ? 1 : CHANGES};
    }
};

// A value for each change. A thread indexes only its own. `of` gives that of any, if the whole team asks.
template <class T> struct ByChange
{
    T entries[ON_CARD ? 1 : CHANGES];

    DSCHED_INLINE T &operator[](int change)
    {
        return entries[ON_CARD ? 0 : change];
    }

    DSCHED_INLINE T operator[](int change) const
    {
        return entries[ON_CARD ? 0 : change];
    }

    DSCHED_INLINE T of(int change) const
    {
#ifdef DSCHED_CARD
        return __shfl_sync(~0U, entries[0], change);
#else
        return entries[change];
#endif
    }
};

// The times of a thread's changes, with the arithmetic of one. `eight_of` takes each from `entry(change)`.
#ifdef DSCHED_CARD

using Eight = Time;

template <class Entry> DSCHED_INLINE Eight eight_of(Entry entry)
{
    return entry(*OwnChanges::begin());
}

#else

using Eight = Time __attribute__((vector_size(32)));

template <class Entry> DSCHED_INLINE Eight eight_of(Entry entry)
{
    return Eight{entry(0), entry(1), entry(2), entry(3), entry(4), entry(5), entry(6), entry(7)};
}

#endif

DSCHED_INLINE Eight eight_times(Time value)
{
    return eight_of([value](int /*change*/) { return value; });
}

// `chosen` where `keys` equals `key`, and else `otherwise`.
DSCHED_INLINE Eight where_equal(Eight keys, Time key, Eight chosen, Eight otherwise)
{
    return keys == key ? chosen : otherwise;
}

DSCHED_INLINE ByChange<Time> by_change(Eight times)
{
    ByChange<Time> each;
    memcpy(&each, &times, sizeof each);
    return each;
}

} // namespace dsched
