// The scratch memory of one block: in shared memory as far as there is room, and else in global memory. Where each
// thread has a lane, their arrays are interleaved, so that a warp's reads fall side by side.
//
// The host runs this too, with no memory, to measure what a kernel takes. core/arena.h says what each function means.
#pragma once

#include "core/team.h"

namespace dsched
{

#ifdef DSCHED_CARD
template <class T> using Scratch = View<T, CONSTANTS.team == 0 ? CONSTANTS.threads : 1>;
#else
template <class T> using Scratch = View<T>;
#endif

class Arena
{
  public:
    // The bytes that were taken.
    int shared_used = 0;
    Index global_used = 0;

    // `room` is the bytes of shared memory. It is only asked if the kernel spills.
    DSCHED_INLINE Arena(Constants const &constants, int room, char *shared = nullptr, char *global = nullptr)
        : constants_(constants), room_(room), shared_(shared), global_(global)
    {
    }

    template <class T> DSCHED_INLINE Scratch<T> take(Index count)
    {
        return of_lane<T>(count, sizeof(T));
    }

    template <class T> DSCHED_INLINE Scratch<T> take_narrow(Index count)
    {
        return of_lane<T>(count, narrow_size());
    }

    template <class Make> DSCHED_INLINE auto cold(Make make)
    {
        is_cold_ = true;
        auto made = make();
        is_cold_ = false;
        return made;
    }

    template <class T> static Scratch<T> take_own(Index /*count*/)
    {
        return {};
    }

    template <class T, class Entry> DSCHED_INLINE View<T const> narrow_table(int count, Entry entry)
    {
        return of_block<T>(count, narrow_size(), entry);
    }

    template <class T> DSCHED_INLINE View<T const> nearby(View<T const> const table)
    {
        return of_block<T>(static_cast<int>(table.size), sizeof(T), [=](int at) { return table[at]; });
    }

    template <class T> DSCHED_INLINE Table<T const> nearby(Table<T const> const table)
    {
        return {nearby(table.flat()).data, table.rows, table.width};
    }

  private:
    DSCHED_INLINE int narrow_size() const
    {
        return constants_.narrow ? 2 : 4;
    }

    DSCHED_INLINE char *place(Index bytes)
    {
        bytes = (bytes + 3) & ~Index{3};
        bool const is_shared = !is_cold_ && (!constants_.spills || shared_used + bytes <= room_);
        char *const found = !ON_CARD ? nullptr : is_shared ? shared_ + shared_used : global_ + global_used;
        shared_used += is_shared ? static_cast<int>(bytes) : 0;
        global_used += is_shared ? 0 : bytes;
        return found;
    }

    template <class T> DSCHED_INLINE Scratch<T> of_lane(Index count, int size)
    {
        int const lanes = constants_.team == 0 ? constants_.threads : 1;
        auto *data = reinterpret_cast<T *>(place(count * size * lanes));
#ifdef DSCHED_CARD
        data += lanes > 1 ? threadIdx.x : 0;
#endif
        return {data, count};
    }

    template <class T, class Entry>
    DSCHED_INLINE View<T const> of_block(int count, int size, [[maybe_unused]] Entry entry)
    {
        auto *const data = reinterpret_cast<T *>(place(Index{count} * size));
#ifdef DSCHED_CARD
        for (int at = static_cast<int>(threadIdx.x); at < count; at += CONSTANTS.threads)
            data[at] = entry(at);
        __syncthreads();
#endif
        return {data, count};
    }

    Constants constants_;
    int room_;
    bool is_cold_ = false;
    char *shared_, *global_;
};

} // namespace dsched
