#include "libraries.h"

#include <dlfcn.h>
#include <limits.h>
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

struct nth_library {
    int left;
    char *name;
};

/* Only copies the name: dlopen inside dl_iterate_phdr can deadlock with another thread's. */
static int name_nth(struct dl_phdr_info *info, size_t size, void *context)
{
    struct nth_library *const nth = context;
    (void)size;
    if (nth->left--)
        return 0;
    free(nth->name);
    nth->name = strdup(info->dlpi_name);
    return nth->name != NULL;
}

void *treev_ask_libraries(treev_library_fn *ask, const char *symbol)
{
    struct nth_library nth = {.left = INT_MAX};
    void *answer = NULL;
    dl_iterate_phdr(name_nth, &nth);
    for (int index = INT_MAX - nth.left - 1; !answer && index > 0; index--) { /* 0: the program */
        nth.left = index;
        void *const handle =
            dl_iterate_phdr(name_nth, &nth) ? dlopen(nth.name, RTLD_LAZY | RTLD_NOLOAD) : NULL;
        treev_library *library = NULL;
        if (handle && dlinfo(handle, RTLD_DI_LINKMAP, &library) == 0)
            answer = ask(library, symbol);
        if (handle)
            dlclose(handle);
    }
    free(nth.name);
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

/* The symbols that can have this name: a chain of the GNU hash table, or all of the older table. */
static void candidates(treev_library *library, const char *name, uint32_t *first, uint32_t *end)
{
    enum { BUCKETS, FIRST_HASHED, FILTER_WORDS, HEADER = 4 };
    if (!dynamic_value(library, DT_GNU_HASH)) {
        if (dynamic_value(library, DT_HASH))
            *end = (uint32_t)((const Elf_Symndx *)dynamic_table(library, DT_HASH))[1];
        return;
    }
    const uint32_t *const table = (const uint32_t *)dynamic_table(library, DT_GNU_HASH);
    const uint32_t *const buckets =
        table + HEADER + table[FILTER_WORDS] * (sizeof(ElfW(Addr)) / sizeof *table);
    uint32_t hash = 5381;
    while (*name)
        hash = hash * 33 + (unsigned char)*name++;
    *first = *end = table[BUCKETS] ? buckets[hash % table[BUCKETS]] : 0;
    while (*first && !(buckets[table[BUCKETS] + (*end)++ - table[FIRST_HASHED]] & 1))
        continue;
}

static void *definition_in(treev_library *library, const char *name)
{
    uint32_t index = 0, end = 0;
    for (candidates(library, name, &index, &end); index < end; index++) {
        const ElfW(Sym) *const symbol =
            (const ElfW(Sym) *)dynamic_table(library, DT_SYMTAB) + index;
        if (symbol->st_shndx != SHN_UNDEF &&
            !strcmp(dynamic_table(library, DT_STRTAB) + symbol->st_name, name))
            return (void *)(library->l_addr + symbol->st_value);
    }
    return NULL;
}

struct search {
    treev_library *own;
    const char *name;
    void *found;
};

/* In this callback the list of libraries stands still. The first is the program. */
static int search_foreign(struct dl_phdr_info *info, size_t size, void *context)
{
    struct search *const search = context;
    treev_library *library = search->own;
    (void)info, (void)size;
    while (library->l_prev)
        library = library->l_prev;
    while (!search->found && (library = library->l_next))
        if (library != search->own && library->l_ld && !definition_in(library, "treev_version"))
            search->found = definition_in(library, search->name);
    return 1;
}

/* Not by dlopen, which at exit would run a library's constructors again. */
void *treev_find_anywhere(const char *symbol)
{
    struct search search = {treev_library_of(search_foreign), symbol, NULL};
    if (search.own)
        dl_iterate_phdr(search_foreign, &search);
    return search.found;
}

void *treev_find_binding(const char *name)
{
    char twin[64];
    snprintf(twin, sizeof twin, "p%s", name);
    void *const found = treev_find_anywhere(twin);
    snprintf(twin, sizeof twin, "pmpir%s", name + strlen("mpi")); /* MPICH's mpi_f08 */
    return found ? found : treev_find_anywhere(twin);
}

const char *treev_soname(treev_library *library)
{
    return dynamic_table(library, DT_STRTAB) + dynamic_value(library, DT_SONAME);
}

bool treev_needs(treev_library *library, treev_library *other)
{
    const char *const strings = dynamic_table(library, DT_STRTAB);
    for (const ElfW(Dyn) *entry = library->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED &&
            !strcmp(basename(strings + entry->d_un.d_val), basename(other->l_name)))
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
        *reference = (struct treev_reference){dynamic_table(library, DT_STRTAB) + symbol->st_name,
                                              (void **)(library->l_addr + relocation->r_offset),
                                              symbol->st_shndx != SHN_UNDEF,
                                              ELF32_ST_BIND(symbol->st_info) == STB_WEAK};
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
