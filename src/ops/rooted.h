/* What the gathers and scatters do about arguments that are wrong, or that only some MPIs accept.
 * The other ranks may have left already, so no such call can go native. */
#ifndef TREEV_ROOTED_H
#define TREEV_ROOTED_H

#include "transport/channel.h"

typedef void treev_play(struct treev_channel *channel, struct treev_call *call);

/* Verifies the buffers, and plays this rank's part. With invalid arguments it does so with empty
 * ones, so that it leaves nobody waiting. */
enum treev_reason treev_run_rooted(struct treev_channel *channel, struct treev_call *call,
                                   treev_play *play);

#endif
