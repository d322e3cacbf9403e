#include "problems.h"

enum { SPIKE = 5 };

const char *const problem_names[PROBLEM_COUNT] = {"same",       "random",      "spikes",
                                                  "decreasing", "alternating", "two-blocks"};

int draw(int64_t index, int below)
{
    uint64_t z = ((uint64_t)index + 1) * UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return (int)((z ^ z >> 31) % (uint64_t)below);
}

int block_size(enum problem problem, int b, int rank, int ranks)
{
    switch (problem) {
    case RANDOM:
        return draw(rank, 2 * b) + 1;
    case SPIKES:
        return draw(rank, SPIKE) == 0 ? SPIKE * b : 1;
    case DECREASING:
        return (int)((int64_t)(ranks - rank) * 2 * b / ranks + 1);
    case ALTERNATING:
        return rank % 2 == 0 ? b + b / 2 : b - b / 2;
    case TWO_BLOCKS:
        return rank > 0 && rank < ranks - 1 ? 0 : b;
    default:
        return b;
    }
}
