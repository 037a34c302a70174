// What a timing rule's search for the order of one line is given. For the CPU only.
#pragma once

#include "core/arena.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

struct LineTask
{
    Shop const &shop;
    FastTables const &fast;
    int factory;
    // The jobs, which the search puts in its order.
    View<int> line;
    // How much effort it may spend; for a beam, its width.
    int width;
    // From 0 to 1, so that two searches differ.
    float random;
    int ticket;
    // How many it has priced.
    float moves = 0;
};

// A rule without such a search leaves the line as it is.
inline void reorder(Rule /*rule*/, LineTask & /*task*/, Arena & /*arena*/)
{
}

} // namespace dsched::flowshop
