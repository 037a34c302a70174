// Views of arrays. With DSCHED_CHECKED, as in the tests under sanitizers, an index outside its view aborts.
#pragma once

#include "core/basics.h"

namespace dsched
{

using Index = std::ptrdiff_t;

DSCHED_INLINE void require_inside([[maybe_unused]] Index first, [[maybe_unused]] Index count,
                                  [[maybe_unused]] Index size)
{
#ifdef DSCHED_CHECKED
    if (first < 0 || count < 0 || first + count > size)
        std::abort();
#endif
}

template <class T, int Stride = 1> struct View
{
    T *data = nullptr;
    Index size = 0;

    DSCHED_INLINE T &operator[](Index at) const
    {
        require_inside(at, 1, size);
        return data[at * Stride];
    }

    DSCHED_INLINE View part(Index first, Index count) const
    {
        require_inside(first, count, size);
        return {data + first * Stride, count};
    }

    DSCHED_INLINE View from(Index first) const
    {
        return part(first, size - first);
    }
};

// The view, with the promise that it begins at a multiple of so many bytes.
template <int Bytes, class T, int Stride> DSCHED_INLINE View<T, Stride> aligned(View<T, Stride> const view)
{
    return {static_cast<T *>(__builtin_assume_aligned(view.data, Bytes)), view.size};
}

// An array by its first axis. A row holds all later axes, flat.
template <class T> struct Table
{
    T *data = nullptr;
    Index rows = 0;
    Index width = 0;

    DSCHED_INLINE View<T> operator[](Index row) const
    {
        require_inside(row, 1, rows);
        return {data + row * width, width};
    }

    DSCHED_INLINE View<T> flat() const
    {
        return {data, rows * width};
    }
};

// A number for each lane, or one for them all.
template <class T> struct Setting
{
    View<T const> values;

    T operator[](int lane) const
    {
        return values[values.size == 1 ? 0 : lane];
    }
};

template <class To, class T> DSCHED_INLINE void fill(To const to, T const value)
{
    for (Index at = 0; at < to.size; ++at)
        to[at] = value;
}

template <class To, class From> DSCHED_INLINE void copy(To const to, From const from)
{
    for (Index at = 0; at < from.size; ++at)
        to[at] = from[at];
}

template <class T, int Stride> void move_overlapping(View<T, Stride> const to, View<T, Stride> const from)
{
    static_assert(Stride == 1);
    memmove(to.data, from.data, from.size * sizeof(T));
}

// The first index of the largest value.
template <class Values> DSCHED_INLINE int largest_at(Values const values)
{
    int best = 0;
    for (int at = 1; at < values.size; ++at)
        best = values[at] > values[best] ? at : best;
    return best;
}

template <class Values> DSCHED_INLINE auto largest(Values const values)
{
    auto best = values[0];
    for (Index at = 1; at < values.size; ++at)
        best = max(best, values[at]);
    return best;
}

} // namespace dsched
