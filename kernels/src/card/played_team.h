// A card's team, played by one thread of the host, so that the sanitizers see the code that only teams run.
#pragma once

namespace dsched
{

// The order of its members changes from one `for_each` to the next: forwards, backwards, and the odd ones first.
struct PlayedTeam : OneThread
{
    static constexpr bool IS_ONE_THREAD = false;

    // NOLINTBEGIN(bugprone-derived-method-shadowing-base-method)
    template <class Step> static void for_each(int count, Step step)
    {
        int const order = next_order(), odd = count / 2;
        for (int at = 0; at < count; ++at)
            step(order == 0 ? at : order == 1 ? count - 1 - at : at < odd ? 2 * at + 1 : 2 * (at - odd));
    }

    template <class Get, class Put> static void pass(int count, Get get, Put put)
    {
        for (int first = 0; first < count; first += WARP)
        {
            decltype(get(0)) entries[WARP]{};
            for_each(min(WARP, count - first), [&](int member) { entries[member] = get(first + member); });
            for_each(min(WARP, count - first), [&](int member) { put(first + member, entries[member]); });
        }
    }
    // NOLINTEND(bugprone-derived-method-shadowing-base-method)

  private:
    static int next_order()
    {
        thread_local int order = 0;
        return order = (order + 1) % 3;
    }
};

using Team = PlayedTeam;

} // namespace dsched
