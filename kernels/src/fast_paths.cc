// The timing rules' own paths and decoders for the CPU. Each gives the numbers of the rule's `append`, only sooner.
// This file is compiled once for each instruction set.

#include "flowshop/decode_vector.h"
#include "flowshop/full_decode_vector.h"
#include "flowshop/lines.h"
#include "flowshop/timing/blocking_vector.h"
#include "flowshop/timing/buffered_vector.h"
#include "flowshop/timing/no_idle_vector.h"
#include "flowshop/timing/no_wait_delays.h"

namespace dsched::flowshop
{

OwnPricer make_pricer(PathTables const &tables, Arena &arena)
{
    OwnPricer pricer;
    tables.shop.timing.visit([&](auto rule) { pricer = fast_pricer(rule, tables.shop, tables.fast, arena); });
    return pricer ? std::move(pricer) : std::make_unique<PathPricer<WidePaths>>(tables.shop, tables.fast, arena);
}

namespace
{

template <class Kernel> bool try_rules_decoder(Kernel const &kernel)
{
    bool done = false;
    if (!kernel.outputs.needs_operations())
        kernel.shop.timing.visit([&](auto rule) { done = fast_decoder(rule, kernel); });
    return done;
}

} // namespace

bool try_fast_decoder(Decode const &kernel)
{
    return try_rules_decoder(kernel);
}

bool try_fast_decoder(FullDecode const &kernel)
{
    return try_rules_decoder(kernel);
}

} // namespace dsched::flowshop
