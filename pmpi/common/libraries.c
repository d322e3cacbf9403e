#include "libraries.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if UINTPTR_MAX > UINT32_MAX
#define SYMBOL_INDEX ELF64_R_SYM
#else
#define SYMBOL_INDEX ELF32_R_SYM
#endif

treev_library *treev_library_of(const void *address)
{
    Dl_info unused;
    void *library = NULL;
    return dladdr1(address, &unused, &library, RTLD_DL_LINKMAP) ? library : NULL;
}

void *treev_find_in(const char *library, const char *symbol)
{
    void *const handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD);
    void *const found = handle ? dlsym(handle, symbol) : NULL;
    if (handle)
        dlclose(handle);
    return found;
}

static int count_library(struct dl_phdr_info *info, size_t size, void *count)
{
    (void)info, (void)size;
    ++*(int *)count;
    return 0;
}

int treev_count_libraries(void)
{
    int count = 0;
    dl_iterate_phdr(count_library, &count);
    return count;
}

struct nth_library {
    int to_skip;
    char *name;
};

/* Only copies the name: dlopen inside dl_iterate_phdr can deadlock with another thread's. */
static int name_nth(struct dl_phdr_info *info, size_t size, void *context)
{
    struct nth_library *const nth = context;
    (void)size;
    nth->to_skip--;
    if (nth->to_skip >= 0)
        return 0;
    nth->name = strdup(info->dlpi_name);
    return 1;
}

static void *ask_nth(int index, treev_library_fn *ask, const char *symbol)
{
    struct nth_library nth = {.to_skip = index};
    dl_iterate_phdr(name_nth, &nth);
    void *const handle = nth.name ? dlopen(nth.name, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    free(nth.name);
    if (!handle)
        return NULL;
    treev_library *library = NULL;
    dlinfo(handle, RTLD_DI_LINKMAP, &library);
    void *const answer = library ? ask(library, symbol) : NULL;
    dlclose(handle);
    return answer;
}

void *treev_ask_libraries(treev_library_fn *ask, const char *symbol)
{
    void *answer = NULL;
    for (int index = treev_count_libraries() - 1; !answer && index > 0;
         index--) /* 0: the program */
        answer = ask_nth(index, ask, symbol);
    return answer;
}

static uintptr_t dynamic_value(treev_library *library, long tag)
{
    const ElfW(Dyn) *entry = library->l_ld;
    while (entry->d_tag != DT_NULL && entry->d_tag != tag)
        entry++;
    return entry->d_tag == tag ? entry->d_un.d_val : 0;
}

/* On some processors the dynamic linker leaves these addresses relative. */
static const char *dynamic_table(treev_library *library, long tag)
{
    const uintptr_t address = dynamic_value(library, tag);
    return (const char *)(address < library->l_addr ? address + library->l_addr : address);
}

/* The indices from `first` to `end` - 1 in a library's table of symbols. */
struct symbols {
    uint32_t first, end;
};

/* The chain of a GNU hash table that the name would be in. An odd word ends a chain. */
static struct symbols chain_for(const uint32_t *table, const char *name)
{
    enum { BUCKETS, FIRST_HASHED, FILTER_WORDS, HEADER = 4 };
    const uint32_t *const buckets =
        table + HEADER + table[FILTER_WORDS] * (sizeof(ElfW(Addr)) / sizeof *table);
    const uint32_t *const chains = buckets + table[BUCKETS];
    uint32_t hash = 5381;
    for (const char *letter = name; *letter; letter++)
        hash = hash * 33 + (unsigned char)*letter;
    const uint32_t first = table[BUCKETS] ? buckets[hash % table[BUCKETS]] : 0;
    if (!first)
        return (struct symbols){0, 0};
    uint32_t last = first;
    while (chains[last - table[FIRST_HASHED]] % 2 == 0)
        last++;
    return (struct symbols){first, last + 1};
}

/* The symbols that can have this name. The older hash table only tells how many there are. */
static struct symbols candidates_for(treev_library *library, const char *name)
{
    struct symbols all = {0, 0};
    if (dynamic_value(library, DT_GNU_HASH))
        return chain_for((const uint32_t *)dynamic_table(library, DT_GNU_HASH), name);
    if (dynamic_value(library, DT_HASH))
        all.end = (uint32_t)((const Elf_Symndx *)dynamic_table(library, DT_HASH))[1];
    return all;
}

static void *definition_in(treev_library *library, const char *name)
{
    const struct symbols candidates = candidates_for(library, name);
    for (uint32_t index = candidates.first; index < candidates.end; index++) {
        const ElfW(Sym) *const symbol =
            (const ElfW(Sym) *)dynamic_table(library, DT_SYMTAB) + index;
        if (symbol->st_shndx != SHN_UNDEF &&
            !strcmp(dynamic_table(library, DT_STRTAB) + symbol->st_name, name))
            return (void *)(library->l_addr + symbol->st_value);
    }
    return NULL;
}

bool treev_is_own(treev_library *library)
{
    return library && library->l_ld && definition_in(library, "treev_version");
}

treev_library *treev_program_of(treev_library *library)
{
    while (library->l_prev)
        library = library->l_prev;
    return library;
}

struct search {
    treev_library *own;
    const char *name;
    void *found;
};

/* In this callback the list of libraries stands still. */
static int search_foreign(struct dl_phdr_info *info, size_t size, void *context)
{
    struct search *const search = context;
    treev_library *library = treev_program_of(search->own)->l_next;
    (void)info, (void)size;
    for (; library && !search->found; library = library->l_next)
        if (library != search->own && library->l_ld && !treev_is_own(library))
            search->found = definition_in(library, search->name);
    return 1;
}

/* Not by dlopen, which at exit would run a library's constructors again. */
void *treev_find_anywhere(const char *symbol)
{
    struct search search = {.own = treev_library_of(search_foreign), .name = symbol};
    if (search.own)
        dl_iterate_phdr(search_foreign, &search);
    return search.found;
}

void *treev_find_binding(const char *name)
{
    char twin[64];
    snprintf(twin, sizeof twin, "p%s", name);
    void *const found = treev_find_anywhere(twin);
    if (found)
        return found;
    snprintf(twin, sizeof twin, "pmpir%s", name + strlen("mpi")); /* MPICH's mpi_f08 */
    return treev_find_anywhere(twin);
}

const char *treev_soname(treev_library *library)
{
    return dynamic_table(library, DT_STRTAB) + dynamic_value(library, DT_SONAME);
}

bool treev_goes_by(treev_library *library, const char *name)
{
    return !strcmp(name, treev_soname(library)) ||
           !strcmp(basename(name), basename(library->l_name));
}

bool treev_needs(treev_library *library, treev_library *other)
{
    const char *const strings = dynamic_table(library, DT_STRTAB);
    for (const ElfW(Dyn) *entry = library->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED && treev_goes_by(other, strings + entry->d_un.d_val))
            return true;
    return false;
}

/* The cursor counts bytes through the relocations for calls, and on through the others. */
bool treev_next_reference(treev_library *library, size_t *cursor, struct treev_reference *reference)
{
    const bool addends =
        dynamic_value(library, DT_RELA) || dynamic_value(library, DT_PLTREL) == DT_RELA;
    const char *const calls = dynamic_table(library, DT_JMPREL);
    const char *const others = dynamic_table(library, addends ? DT_RELA : DT_REL);
    const size_t call_bytes = dynamic_value(library, DT_PLTRELSZ);
    const size_t end = call_bytes + dynamic_value(library, addends ? DT_RELASZ : DT_RELSZ);
    while (*cursor < end) {
        const ElfW(Rel) *const relocation =
            (const void *)(*cursor < call_bytes ? calls + *cursor : others + *cursor - call_bytes);
        *cursor += addends ? sizeof(ElfW(Rela)) : sizeof(ElfW(Rel));
        if (!SYMBOL_INDEX(relocation->r_info))
            continue;
        const ElfW(Sym) *const symbol =
            (const ElfW(Sym) *)dynamic_table(library, DT_SYMTAB) + SYMBOL_INDEX(relocation->r_info);
        *reference =
            (struct treev_reference){.name = dynamic_table(library, DT_STRTAB) + symbol->st_name,
                                     .slot = (void **)(library->l_addr + relocation->r_offset),
                                     .is_defined_here = symbol->st_shndx != SHN_UNDEF,
                                     .is_weak = ELF32_ST_BIND(symbol->st_info) == STB_WEAK};
        return true;
    }
    return false;
}

void **treev_slot_for(treev_library *library, const char *name)
{
    struct treev_reference reference;
    for (size_t cursor = 0; treev_next_reference(library, &cursor, &reference);)
        if (!strcmp(reference.name, name))
            return reference.slot;
    return NULL;
}

static uintptr_t page_of(uintptr_t address)
{
    return address - address % (uintptr_t)getpagesize();
}

static int has_read_only(struct dl_phdr_info *info, size_t size, void *page)
{
    (void)size;
    for (const ElfW(Phdr) *part = info->dlpi_phdr; part < info->dlpi_phdr + info->dlpi_phnum;
         part++) {
        const uintptr_t start = info->dlpi_addr + part->p_vaddr;
        if (part->p_type == PT_GNU_RELRO && page_of(start) <= (uintptr_t)page &&
            (uintptr_t)page < page_of(start + part->p_memsz))
            return 1;
    }
    return 0;
}

bool treev_rebind(void **slot, void *address)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    void *const page = (void *)page_of((uintptr_t)slot);
    const bool read_only = dl_iterate_phdr(has_read_only, page);
    pthread_mutex_lock(&lock);
    const bool writable = !read_only || mprotect(page, 1, PROT_READ | PROT_WRITE) == 0;
    if (writable)
        *slot = address;
    if (read_only)
        mprotect(page, 1, PROT_READ);
    pthread_mutex_unlock(&lock);
    return writable;
}
