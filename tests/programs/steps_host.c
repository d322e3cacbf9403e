/* Follows its arguments: a path opens that library (globally after a +), `close` closes the latest,
 * and any other word calls the function of that name, which must return 0. */
#include "../check.h"

#include <dlfcn.h>
#include <string.h>

int main(int argc, char **argv)
{
    void *libraries[8] = {dlopen(NULL, RTLD_NOW)};
    int count = 1;
    for (char **word = argv + 1; word < argv + argc; word++) {
        const int global = **word == '+';
        int (*step)(void) = NULL;
        if (strchr(*word, '/')) {
            libraries[count] = dlopen(*word + global, RTLD_NOW | (global ? RTLD_GLOBAL : 0));
            CHECK(libraries[count++]);
        } else if (!strcmp(*word, "close")) {
            CHECK(count > 1 && libraries[count - 1]);
            dlclose(libraries[--count]);
        } else {
            for (int i = count - 1; !step && i >= 0; i--)
                step = dlsym(libraries[i], *word);
            CHECK(step && step() == 0);
        }
    }
    return 0;
}
