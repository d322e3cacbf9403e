#ifndef TESTS_BELOW_NODE_H
#define TESTS_BELOW_NODE_H

#include "node/allgather.h"
#include "node/gather.h"
#include "node/scatter.h"

/* The first byte of a block that was to be a message, and how many this thread has received. */
enum { CAME_AS_MESSAGE = 127 };
extern _Thread_local long messages;

#endif
