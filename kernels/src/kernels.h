// The kernels that run on the CPU and on a card; host.cc adds the CPU's own. A kernel takes its arrays from a call,
// takes its scratch memory in `workspace`, and does the work of one lane in `run`.
#pragma once

#include "flowshop/anneal.h"
#include "flowshop/decode.h"
#include "flowshop/exchange.h"
#include "flowshop/full_decode.h"
#include "flowshop/greedy.h"
#include "flowshop/line_moves.h"
#include "flowshop/order_moves.h"
#include "flowshop/reactions.h"
#include "genes.h"
#include "jobshop/children.h"
#include "jobshop/decode.h"
#include "jobshop/list_moves.h"
#include "jobshop/rules.h"
#include "jobshop/tabu.h"
#include "jobshop/tails.h"
#include "objectives/anneal.h"
