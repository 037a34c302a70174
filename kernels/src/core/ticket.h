// Every run has a ticket. Once the engine has given up waiting for a run, it calls the ticket off, and the run's
// searches on the CPU return early with results that nobody reads. A launch on a GPU runs to its end.
#pragma once

#include "core/basics.h"

#ifndef DSCHED_CARD
#include <array>
#include <atomic>
#endif

namespace dsched
{

#ifdef DSCHED_CARD

inline bool is_called_off(int /*ticket*/)
{
    return false;
}

#else

inline std::atomic<int> &ticket_slot(int ticket)
{
    static std::array<std::atomic<int>, 256> slots{};
    return slots[static_cast<unsigned>(ticket) % slots.size()];
}

inline void call_off(int ticket)
{
    ticket_slot(ticket).store(ticket, std::memory_order_relaxed);
}

inline bool is_called_off(int ticket)
{
    return ticket != 0 && ticket_slot(ticket).load(std::memory_order_relaxed) == ticket;
}

#endif

} // namespace dsched
