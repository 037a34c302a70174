// The paths of `Blocking` in 16-bit vectors: those of `Buffered`, with each maximum run on to the next machine.
#pragma once

#include "flowshop/timing/buffered_vector.h"

namespace dsched::flowshop
{

template <int Count, Extras With> using BlockingPaths = RunningMaxima<Count, With, 1>;

inline std::unique_ptr<Pricer> fast_pricer(Blocking /*rule*/, Shop const &shop, FastTables const &fast, Arena &arena)
{
    return shop.has_setups() || shop.has_releases()
               ? vector_pricer<BlockingPaths, Extras::SetupsAndDates>(shop, fast, arena)
               : vector_pricer<BlockingPaths, Extras::None>(shop, fast, arena);
}

} // namespace dsched::flowshop
