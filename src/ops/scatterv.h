#ifndef TREEV_SCATTERV_H
#define TREEV_SCATTERV_H

#include "transport/exchange.h"

void treev_scatter(struct treev_exchange *exchange);

#endif
