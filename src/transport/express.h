/* The node stage's most common steps, for a rank that has nothing else to do in the call: on the
 * root's node, with a predefined type and blocks that fit exactly. Setting up an exchange would
 * take several times as long as the work. The other ranks cannot tell which way a rank went. */
#ifndef TREEV_EXPRESS_H
#define TREEV_EXPRESS_H

#include "channel.h"

/* For a valid call whose root knows the counts. False if it is no such case, and nothing was done.
 */
bool treev_try_express(struct treev_channel *channel, const struct treev_call *call, bool scatter);

#endif
