// The timing rules' own searches for the order of one line. For the CPU only.
#pragma once

#include "flowshop/timing/blocking_line.h"
#include "flowshop/timing/buffered_line.h"
#include "flowshop/timing/no_wait_line.h"
