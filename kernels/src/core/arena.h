// Scratch memory: the working arrays of one lane.
//
// A CPU runs the lanes in turn, so they reuse one set of plain arrays. A GPU runs a thread per lane, and the arrays of
// a warp's 32 threads are interleaved, so that their reads fall side by side. DSCHED_INTERLEAVED selects that layout;
// the tests also build it for the host.
#pragma once

#include "core/team.h"

#include <algorithm>
#include <memory>
#include <new>
#include <vector>

namespace dsched
{

#ifdef DSCHED_INTERLEAVED

class Arena
{
  public:
    // Without memory, it only measures what is taken.
    Arena() = default;

    DSCHED_BOTH Arena(char *memory, Index bytes_per_thread, int thread)
        : memory_(memory + thread / WARP * (WARP * bytes_per_thread)), place_(thread % WARP), measures_(false)
    {
    }

    template <class T> DSCHED_BOTH Scratch<T> take(Index count)
    {
        T *const data = measures_ ? nullptr : reinterpret_cast<T *>(memory_ + WARP * used_) + place_;
        used_ += count * static_cast<Index>(sizeof(T));
        return {data, count};
    }

    Index used() const
    {
        return used_;
    }

  private:
    char *memory_ = nullptr;
    int place_ = 0;
    bool measures_ = true;
    Index used_ = 0;
};

// How a kernel's lanes are laid over threads. Past 65,536 threads or a gibibyte, a thread takes several in turn.
struct Threads
{
    Index bytes_each;
    int count;

    template <class Kernel> explicit Threads(Kernel const &kernel)
    {
        Arena measure;
        kernel.workspace(measure);
        bytes_each = max<Index>(measure.used(), 1);
        auto const affordable = clamp<Index>((Index{1} << 30) / bytes_each, 1, 65536);
        count = round_up(static_cast<int>(clamp<Index>(kernel.lanes, 1, affordable)), WARP);
    }

    std::size_t bytes() const
    {
        return static_cast<std::size_t>(bytes_each * count);
    }

    // All that one thread does.
    template <class Kernel> DSCHED_BOTH void run(Kernel const &kernel, char *memory, int thread) const
    {
        Arena arena(memory, bytes_each, thread);
        auto work = kernel.workspace(arena);
        for (Index lane = thread; lane < kernel.lanes; lane += count)
            kernel.run(static_cast<int>(lane), work);
    }
};

#else

class Arena
{
  public:
    template <class T> __attribute__((noinline)) Scratch<T> take(Index count)
    {
        // Aligned here, since asking the allocator for it costs several times as much, which a call for one lane
        // notices.
        std::size_t const bytes = static_cast<std::size_t>(count) * sizeof(T);
        std::size_t room = bytes + ALIGNMENT;
        void *block = blocks_.emplace_back(::operator new(room)).get();
        return {static_cast<T *>(std::align(ALIGNMENT, bytes, block, room)), count};
    }

  private:
    static constexpr std::size_t ALIGNMENT = 32;

    struct Release
    {
        void operator()(void *block) const
        {
            ::operator delete(block);
        }
    };

    std::vector<std::unique_ptr<void, Release>> blocks_;
};

#endif

} // namespace dsched
