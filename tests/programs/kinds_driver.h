#ifndef TESTS_KINDS_DRIVER_H
#define TESTS_KINDS_DRIVER_H

/* The processor may touch the first three. */
enum kind { PLAIN = 1, PINNED, REGISTERED, DEVICE, MANAGED, MAPPED, KINDS };

#endif
