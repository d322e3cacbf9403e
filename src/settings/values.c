#include "values.h"

#include "settings.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char digits[] = "0123456789";
static const char blanks[] = " \t";

bool treev_is_one_of(const char *text, size_t length, const char *spellings)
{
    for (;;) {
        const size_t word = strcspn(spellings, "|");
        if (word == length && !strncasecmp(text, spellings, length))
            return true;
        if (!spellings[word])
            return false;
        spellings += word + 1;
    }
}

static bool parse_unit(const char *text, int64_t *bytes)
{
    static const char *const units[] = {"|b|byte|bytes", "k|kb|kib", "m|mb|mib", "g|gb|gib"};
    text += strspn(text, blanks);
    for (int power = 0; power < TREEV_LENGTH(units); power++) {
        *bytes = INT64_C(1) << 10 * power;
        if (treev_is_one_of(text, strlen(text), units[power]))
            return true;
    }
    return false;
}

/* By hand, because strtod would follow the program's locale and raise floating-point flags. */
bool treev_parse_size(const char *text, int64_t *value)
{
    const size_t whole_digits = strspn(text, digits);
    const char *decimals = text + whole_digits;
    if (*decimals == '.')
        decimals++;
    const size_t decimal_digits = strspn(decimals, digits);
    int64_t unit = 1;
    if (!whole_digits || !parse_unit(decimals + decimal_digits, &unit))
        return false;
    if (decimal_digits && unit == 1)
        return false;

    int64_t whole = 0;
    for (size_t i = 0; i < whole_digits; i++)
        if (__builtin_mul_overflow(whole, 10, &whole) ||
            __builtin_add_overflow(whole, (text[i] - '0') * unit, &whole))
            return false;
    int64_t fraction = 0;
    for (size_t i = decimal_digits; i > 0; i--)
        fraction = (fraction + (decimals[i - 1] - '0') * unit) / 10;
    *value = whole + fraction;
    return true;
}

bool treev_parse_seconds(const char *text, int64_t *value)
{
    const size_t length = strspn(text, digits);
    const char *const unit = text + length + strspn(text + length, blanks);
    *value = strtoll(text, NULL, 10);
    return length && treev_is_one_of(unit, strlen(unit), "|s|sec|second|seconds");
}

bool treev_parse_radix(const char *text, int64_t *value)
{
    return treev_parse_size(text, value) && *value >= 2;
}

static bool add_op(const char *name, size_t length, int64_t *ops)
{
    const size_t prefix = strncasecmp(name, "mpi_", 4) ? 0 : 4;
    for (int op = 0; op < TREEV_MPI_OP_COUNT; op++)
        if (treev_is_one_of(name + prefix, length - prefix, treev_op_names[op])) {
            *ops |= 1 << op;
            return true;
        }
    return false;
}

bool treev_parse_ops(const char *text, int64_t *value)
{
    static const char separators[] = ", \t";
    *value = 0;
    text += strspn(text, separators);
    while (*text) {
        const size_t length = strcspn(text, separators);
        if (!add_op(text, length, value))
            return false;
        text += length;
        text += strspn(text, separators);
    }
    return *value != 0;
}

/* Whoever gives a number means a level of detail, and not a file. */
bool treev_parse_report(const char *text, int64_t *value)
{
    if (text[strspn(text, digits)])
        *value = TREEV_REPORT_FILE;
    else if (text[strspn(text, "0")])
        *value = TREEV_REPORT_STDERR;
    else
        *value = TREEV_REPORT_OFF;
    return true;
}
