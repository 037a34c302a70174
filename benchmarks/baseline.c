/* Plain scalar decoders: the yardstick of decoders.py. Each fills makespan[pop] from row-major int32 arrays.
 *
 * A job shop's options lie in one array of (machine, time) pairs, machines numbered through all factories.
 * Those of operation o in factory f are option[begin[f * operations + o]] up to the next entry's. */

#include <stdint.h>
#include <string.h>

typedef int32_t i32;
typedef struct { i32 machine, time; } Option;

static inline i32 max(i32 a, i32 b) { return a > b ? a : b; }

/* times[job][machine]; setups[previous][next][machine], or NULL. */
void permutation(int pop, int jobs, int machines, int factories, const i32 *restrict times,
                 const i32 *restrict setups, const i32 *restrict order, i32 *restrict makespan)
{
    int length = jobs + factories - 1;
    i32 end[machines];
    for (int p = 0; p < pop; p++, order += length) {
        i32 worst = 0, previous = -1;
        memset(end, 0, sizeof end);
        for (int i = 0; i < length; i++) {
            i32 job = order[i], ready = 0;
            if (job >= jobs) {
                worst = max(worst, end[machines - 1]);
                memset(end, 0, sizeof end);
                previous = -1;
                continue;
            }
            const i32 *time = times + job * machines;
            if (setups) {
                const i32 *setup = setups + ((previous < 0 ? job : previous) * jobs + job) * machines;
                for (int m = 0; m < machines; m++) end[m] = ready = max(ready, end[m] + setup[m]) + time[m];
                previous = job;
            } else {
                for (int m = 0; m < machines; m++) end[m] = ready = max(ready, end[m]) + time[m];
            }
        }
        makespan[p] = max(worst, end[machines - 1]);
    }
}

/* The other timing rules, without setups. STEP puts `job`, with its row `time`, after `previous`; `row` starts at 0. */
#define FLOW_SHOP(name, STEP, SPAN)                                                                        \
    void name(int pop, int jobs, int machines, int factories, const i32 *restrict times,                   \
              const i32 *restrict extra, const i32 *restrict order, i32 *restrict makespan)                \
    {                                                                                                      \
        int length = jobs + factories - 1;                                                                 \
        i32 row[machines];                                                                                 \
        for (int p = 0; p < pop; p++, order += length) {                                                   \
            makespan[p] = 0;                                                                               \
            for (int i = 0; i < length; i++) {                                                             \
                i32 span = 0;                                                                              \
                memset(row, 0, sizeof row);                                                                \
                for (i32 previous = jobs; i < length && order[i] < jobs; previous = order[i++]) {          \
                    const i32 job = order[i], *time = times + job * machines;                              \
                    STEP;                                                                                  \
                }                                                                                          \
                SPAN;                                                                                      \
                makespan[p] = max(makespan[p], span);                                                      \
            }                                                                                              \
        }                                                                                                  \
    }

/* row[m] is when the last job leaves machine m. */
FLOW_SHOP(blocking, {
    i32 leaves = row[0];
    for (int m = 0; m + 1 < machines; m++) row[m] = leaves = max(leaves + time[m], row[m + 1]);
    row[machines - 1] = leaves + time[machines - 1];
}, span = row[machines - 1])

/* row[m] is the last job's time from its start to its end on machine m, and span is that start. */
FLOW_SHOP(no_wait, {
    i32 delay = 0;
    i32 so_far = 0;
    for (int m = 0; m < machines; m++) {
        delay = max(delay, row[m] - so_far);
        row[m] = so_far += time[m];
    }
    span += delay;
}, span += row[machines - 1])

/* extra[previous][job] is the delay between their ends. */
FLOW_SHOP(no_wait_by_delays, span += extra[previous * (jobs + 1) + job], )

/* extra[m] says whether machine m may not idle. */
FLOW_SHOP(no_idle, {
    i32 end = 0;
    i32 push = 0;
    for (int m = 0; m < machines; m++) {
        i32 start = max(end, row[m] + push);
        push = extra[m] ? start - row[m] : push;
        row[m] = end = start + time[m];
    }
}, span = row[machines - 1])

/* If no machine may idle, row[m] is how much later it ends than the one before it. The compiler vectorises this. */
FLOW_SHOP(no_idle_by_lags, {
    row[0] += time[0];
    for (int m = 1; m < machines; m++) row[m] = max(row[m] - time[m - 1], 0) + time[m];
}, for (int m = 0; m < machines; m++) span += row[m])

#define JOB_SHOP                                                                                           \
    int pop, int jobs, int operations, int machines, const i32 *restrict first, const i32 *restrict begin, \
    const Option *restrict option
#define POPULATION const i32 *restrict sequence, const i32 *restrict factory

static inline void start_jobs(int jobs, int operations, const i32 *first, const i32 *factory, i32 *next, i32 *ready)
{
    for (int j = 0; j < jobs; j++) next[j] = factory[j] * operations + first[j], ready[j] = 0;
}

static inline i32 latest(int jobs, const i32 *ready)
{
    i32 worst = 0;
    for (int j = 0; j < jobs; j++) worst = max(worst, ready[j]);
    return worst;
}

/* Each operation's options are sorted by time and then machine, so that the first minimum wins the tie. */
void earliest(JOB_SHOP, POPULATION, i32 *restrict makespan)
{
    i32 next[jobs], ready[jobs], free[machines];
    for (int p = 0; p < pop; p++, sequence += operations, factory += jobs) {
        start_jobs(jobs, operations, first, factory, next, ready);
        memset(free, 0, sizeof free);
        for (int i = 0; i < operations; i++) {
            i32 job = sequence[i], o = next[job]++, best = INT32_MAX, machine = 0;
            for (int k = begin[o]; k < begin[o + 1]; k++) {
                i32 end = max(ready[job], free[option[k].machine]) + option[k].time;
                machine = end < best ? option[k].machine : machine;
                best = end < best ? end : best;
            }
            ready[job] = free[machine] = best;
        }
        makespan[p] = latest(jobs, ready);
    }
}

void workload(JOB_SHOP, POPULATION, i32 *restrict makespan)
{
    i32 next[jobs], ready[jobs], free[machines], load[machines];
    for (int p = 0; p < pop; p++, sequence += operations, factory += jobs) {
        start_jobs(jobs, operations, first, factory, next, ready);
        memset(free, 0, sizeof free);
        memset(load, 0, sizeof load);
        for (int i = 0; i < operations; i++) {
            i32 job = sequence[i], o = next[job]++, best = INT32_MAX, pick = 0;
            for (int k = begin[o]; k < begin[o + 1]; k++) {
                i32 sum = load[option[k].machine] + option[k].time;
                pick = sum < best ? k : pick;
                best = sum < best ? sum : best;
            }
            i32 machine = option[pick].machine;
            load[machine] = best;
            ready[job] = free[machine] = max(ready[job], free[machine]) + option[pick].time;
        }
        makespan[p] = latest(jobs, ready);
    }
}

/* Each machine keeps its gaps of at least the shortest time in order; only those that end late enough are looked at. */
void active(JOB_SHOP, i32 shortest, POPULATION, const i32 *restrict choice, i32 *restrict makespan)
{
    typedef struct { i32 from, to; } Gap;
    i32 next[jobs], ready[jobs], free[machines], count[machines];
    Gap gaps[machines][operations];
    for (int p = 0; p < pop; p++, sequence += operations, factory += jobs, choice += operations) {
        start_jobs(jobs, operations, first, factory, next, ready);
        memset(free, 0, sizeof free);
        memset(count, 0, sizeof count);
        for (int i = 0; i < operations; i++) {
            i32 job = sequence[i], o = next[job]++;
            uint32_t pick = choice[o - factory[job] * operations], options = begin[o + 1] - begin[o];
            Option chosen = option[begin[o] + (pick < options ? pick : pick % options)];
            i32 m = chosen.machine, time = chosen.time, from = ready[job], start;
            Gap *gap = gaps[m];
            int fit = -1;
            for (int g = count[m] - 1; g >= 0 && gap[g].to >= from + time; g--)
                if (gap[g].to - gap[g].from >= time) fit = g;
            if (fit < 0) {
                start = max(from, free[m]);
                if (start - free[m] >= shortest) gap[count[m]++] = (Gap){free[m], start};
                free[m] = start + time;
            } else {
                start = max(from, gap[fit].from);
                if (start - gap[fit].from >= shortest) {
                    memmove(gap + fit + 1, gap + fit, (count[m]++ - fit) * sizeof(Gap));
                    gap[fit++].to = start;
                }
                gap[fit].from = start + time;
            }
            ready[job] = start + time;
        }
        makespan[p] = latest(jobs, ready);
    }
}

/* Transport, downtime and speeds. `extra` is the addition's table. A machine's downtimes are `width` numbers: starts and
 * ends in order, and then INT32_MAX twice. */

/* `next` is the machine's first downtime that has not passed. */
static inline i32 after_downtime(const i32 **next, i32 start, i32 time)
{
    const i32 *window = *next;
    for (; start + time > window[0]; window += 2) start = max(start, window[1]);
    *next = window;
    return start;
}

#define FULL_FLOW_SHOP(name, BEGIN, START, TIME)                                                           \
    void name(int pop, int jobs, int machines, int factories, const i32 *restrict times, int width,        \
              const i32 *restrict extra, const i32 *restrict order, const i32 *restrict speed,             \
              i32 *restrict makespan)                                                                      \
    {                                                                                                      \
        int length = jobs + factories - 1;                                                                 \
        i32 end[machines];                                                                                 \
        const i32 *next[machines];                                                                         \
        for (int p = 0; p < pop; p++, order += length) {                                                   \
            makespan[p] = 0;                                                                               \
            for (int i = 0, factory = 0; i < length; i++, factory++) {                                     \
                memset(end, 0, sizeof end);                                                                \
                BEGIN;                                                                                     \
                for (; i < length && order[i] < jobs; i++) {                                               \
                    const i32 first = order[i] * machines;                                                 \
                    for (i32 m = 0, ready = 0; m < machines; m++) {                                        \
                        const i32 time = TIME;                                                             \
                        end[m] = ready = START + time;                                                     \
                    }                                                                                      \
                }                                                                                          \
                makespan[p] = max(makespan[p], end[machines - 1]);                                         \
            }                                                                                              \
        }                                                                                                  \
    }

/* extra[m] is the trip to machine m. */
FULL_FLOW_SHOP(permutation_transport, , max(ready + extra[m], end[m]), times[first + m])
FULL_FLOW_SHOP(permutation_downtime, for (int m = 0; m < machines; m++) next[m] = extra + (factory * machines + m) * width,
               after_downtime(&next[m], max(ready, end[m]), time), times[first + m])
/* extra[operation][speed] is the length, and there are `width` speeds. */
FULL_FLOW_SHOP(permutation_speeds, , max(ready, end[m]), extra[(first + m) * width + speed[p * jobs * machines + first + m]])

/* extra[from][to] is by machines of all factories, and the last row is the depot's. */
void earliest_transport(JOB_SHOP, int width, const i32 *restrict extra, POPULATION, i32 *restrict makespan)
{
    i32 next[jobs], ready[jobs], origin[jobs], free[machines];
    for (int p = 0; p < pop; p++, sequence += operations, factory += jobs) {
        start_jobs(jobs, operations, first, factory, next, ready);
        for (int j = 0; j < jobs; j++) origin[j] = machines;
        memset(free, 0, sizeof free);
        for (int i = 0; i < operations; i++) {
            i32 job = sequence[i], o = next[job]++, best = INT32_MAX, machine = 0;
            const i32 *trip = extra + origin[job] * width;
            for (int k = begin[o]; k < begin[o + 1]; k++) {
                i32 end = max(ready[job] + trip[option[k].machine], free[option[k].machine]) + option[k].time;
                machine = end < best ? option[k].machine : machine;
                best = end < best ? end : best;
            }
            ready[job] = free[origin[job] = machine] = best;
        }
        makespan[p] = latest(jobs, ready);
    }
}

void earliest_downtime(JOB_SHOP, int width, const i32 *restrict extra, POPULATION, i32 *restrict makespan)
{
    i32 next[jobs], ready[jobs], free[machines];
    const i32 *window[machines];
    for (int p = 0; p < pop; p++, sequence += operations, factory += jobs) {
        start_jobs(jobs, operations, first, factory, next, ready);
        for (int m = 0; m < machines; m++) free[m] = 0, window[m] = extra + m * width;
        for (int i = 0; i < operations; i++) {
            i32 job = sequence[i], o = next[job]++, best = INT32_MAX, machine = 0;
            for (int k = begin[o]; k < begin[o + 1]; k++) {
                const i32 m = option[k].machine, *own = window[m];
                i32 end = after_downtime(&own, max(ready[job], free[m]), option[k].time) + option[k].time;
                machine = end < best ? m : machine;
                best = end < best ? end : best;
            }
            after_downtime(&window[machine], best, 0);
            ready[job] = free[machine] = best;
        }
        makespan[p] = latest(jobs, ready);
    }
}
