/* Reads values as people type them. Each parser returns whether it has understood the text. */
#ifndef TREEV_VALUES_H
#define TREEV_VALUES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* `spellings` are words with | between them. Letter case does not matter. */
bool treev_is_one_of(const char *text, size_t length, const char *spellings);

bool treev_parse_size(const char *text, int64_t *value);
bool treev_parse_seconds(const char *text, int64_t *value);
bool treev_parse_radix(const char *text, int64_t *value);
bool treev_parse_ops(const char *text, int64_t *value);
bool treev_parse_report(const char *text, int64_t *value);

#endif
