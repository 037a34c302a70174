// What a kernel is compiled for on a card. NVRTC compiles each kernel alone, when a run first needs it, and so can take
// these facts as constants: loops over the machines are written out, and only one timing rule is left.
#pragma once

#include "core/basics.h"

namespace dsched
{

// The threads of a card that run in step.
constexpr int WARP = 32;
// The most warps that a multiprocessor is asked to hold, which leaves 128 registers to each thread.
constexpr int RESIDENT_WARPS = 16;

// A kernel's constructor sets those of its call that it depends on. card/plan.h sets the last two.
struct Constants
{
    // The threads that share one lane and have a block to themselves. With 0, each thread of a block has its own lane.
    int team = 0;
    // Of a flow shop.
    int machines = 1, rule = 0;
    // Of a job shop: the most options of an operation, if loops over them are to be written out.
    int options = 0;
    // Whether the shop has them.
    bool setups = false, releases = false, trips = false, calendar = false;
    // Whether every time of a valid schedule fits 16 bits, and every index 15.
    bool narrow = false;
    int threads = WARP;
    // Whether some of the scratch memory lies in global memory because shared memory is too small.
    bool spills = false;
};

#ifdef DSCHED_CARD

constexpr Constants CONSTANTS{DSCHED_CONSTANTS};
// The constant of this name on a card, and elsewhere the value.
#define DSCHED_CONSTANT(name, value) (CONSTANTS.name)

// A time or an index in scratch memory.
using StoredTime = std::conditional_t<CONSTANTS.narrow, Short, Time>;
using StoredIndex = std::conditional_t<CONSTANTS.narrow, std::int16_t, int>;

#else

#define DSCHED_CONSTANT(name, value) (value)

using StoredTime = Time;
using StoredIndex = int;

#endif

} // namespace dsched
