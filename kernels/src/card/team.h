// A team of all the threads of a block: a warp, or several. core/team.h says what each function means.
//
// Whatever writes begins and ends with a barrier, so that between two such calls every member may read everything.
#pragma once

namespace dsched
{

template <int Size> struct ManyThreads
{
    static constexpr bool IS_ONE_THREAD = false;
    static constexpr unsigned ALL = ~0U;

    static DSCHED_INLINE int member()
    {
        return static_cast<int>(threadIdx.x);
    }

    static DSCHED_INLINE void barrier()
    {
        if constexpr (Size == WARP)
            __syncwarp();
        else
            __syncthreads();
    }

    template <class Step> static DSCHED_INLINE void for_each(int count, Step step)
    {
        barrier();
#pragma unroll 1
        for (int at = member(); at < count; at += Size)
            step(at);
        barrier();
    }

    template <class Function> static DSCHED_INLINE void once(Function function)
    {
        barrier();
        if (member() == 0)
            function();
        barrier();
    }

    template <class Function> static DSCHED_INLINE int broadcast(Function function)
    {
        require_one_warp();
        int value = 0;
        once([&] { value = function(); });
        return __shfl_sync(ALL, value, 0);
    }

    template <class Integer, class Key> static DSCHED_INLINE Integer least(int count, Integer limit, Key key)
    {
#pragma unroll 1
        for (int at = member(); at < count; at += Size)
            limit = min<Integer>(limit, key(at));
        limit = least_of_warp(limit);
        if constexpr (Size > WARP)
        {
            __shared__ Integer of_warps[Size / WARP];
            barrier();
            if (member() % WARP == 0)
                of_warps[member() / WARP] = limit;
            barrier();
            for (Integer const other : of_warps)
                limit = min(limit, other);
        }
        return limit;
    }

    static DSCHED_INLINE int sum(int own)
    {
        require_one_warp();
        for (int distance = WARP / 2; distance > 0; distance /= 2)
            own += __shfl_xor_sync(ALL, own, distance);
        return own;
    }

    template <class... Values> static DSCHED_INLINE void take_least(std::uint64_t &key, Values &...values)
    {
        require_one_warp();
        std::uint64_t const lowest = least_of_warp(key);
        int const holder = __ffs(__ballot_sync(ALL, key == lowest)) - 1;
        key = lowest;
        ((values = __shfl_sync(ALL, values, holder)), ...);
    }

    template <class Get, class Put> static DSCHED_INLINE void pass(int count, Get get, Put put)
    {
        in_rounds(count, get, [&](int at, auto entry) {
            if (at < count)
                put(at, entry);
        });
    }

    template <class Get, class Put> static DSCHED_INLINE int sift(int count, Get get, Put put)
    {
        require_one_warp();
        int kept = 0;
        in_rounds(count, get, [&](int at, Sifted entry) {
            unsigned const keepers = __ballot_sync(ALL, entry.kept);
            if (at < count)
                put(at, entry, kept + __popc(keepers & ((1U << member()) - 1)));
            kept += __popc(keepers);
        });
        return kept;
    }

    // A warp's worth of formulas at a time, all evaluated again and again until none changes. That takes as many rounds
    // as the longest chain among them has links.
    template <class Formula> static DSCHED_INLINE void in_order(int count, Formula formula)
    {
        require_one_warp();
        barrier();
#pragma unroll 1
        for (int first = 0; first < count; first += Size)
        {
            bool const has_one = first + member() < count;
            auto const own = formula(min(first + member(), count - 1));
            auto held = own.cell();
            for (bool changed = true; changed;)
            {
                decltype(held) const value = own.value();
                barrier();
                changed = has_one && value != held;
                if (changed)
                    own.cell() = held = value;
                barrier();
                changed = __any_sync(ALL, changed);
            }
        }
    }

    template <class Function> static DSCHED_INLINE void together(int /*members*/, Function function)
    {
        barrier();
        function(member());
        barrier();
    }

    template <class Step> static DSCHED_INLINE void staggered(int ticks, int delay, int count, Step step)
    {
#pragma unroll 2
        for (int at = -delay; at < ticks - delay; ++at)
        {
            if (static_cast<unsigned>(at) < static_cast<unsigned>(count))
                step(at);
            barrier();
        }
    }

  private:
    static DSCHED_INLINE void require_one_warp()
    {
        if (Size != WARP)
            std::abort();
    }

    template <class Integer> static DSCHED_INLINE Integer least_of_warp(Integer own)
    {
        for (int distance = WARP / 2; distance > 0; distance /= 2)
            own = min(own, __shfl_xor_sync(ALL, own, distance));
        return own;
    }

    // All get an entry, and then all use theirs. Those past the end have an empty one.
    template <class Get, class Use> static DSCHED_INLINE void in_rounds(int count, Get get, Use use)
    {
#pragma unroll 1
        for (int first = 0; first < count; first += Size)
        {
            int const at = first + member();
            auto const entry = at < count ? get(at) : decltype(get(at)){};
            barrier();
            use(at, entry);
            barrier();
        }
    }
};

using Team = std::conditional_t<(CONSTANTS.team > 1), ManyThreads<CONSTANTS.threads>, OneThread>;

} // namespace dsched
