/* A plain MPI program that knows nothing of treev. The root deals out lines of different lengths,
 * each rank measures the words of its line, and the root gathers the lengths. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOT = 0, MOST_WORDS = 9, LONGEST_WORD = 7, LONGEST_LINE = MOST_WORDS * (LONGEST_WORD + 1) };

static int words_of(int rank)
{
    return 1 + rank * 5 % MOST_WORDS;
}

/* Returns the line's length. */
static int write_line(char *line, int rank)
{
    int length = 0;
    for (int word = 0; word < words_of(rank); word++) {
        const int letters = 1 + (rank + word * word) % LONGEST_WORD;
        memset(line + length, 'a' + word, (size_t)letters);
        length += letters;
        line[length++] = ' ';
    }
    return length;
}

int main(int argc, char **argv)
{
    int rank = 0, ranks = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    char *const text = malloc((size_t)ranks * LONGEST_LINE);
    int *const all = calloc((size_t)ranks * MOST_WORDS, sizeof *all);
    int *const counts = calloc((size_t)ranks, sizeof *counts);
    int *const displs = calloc((size_t)ranks + 1, sizeof *displs);

    char line[LONGEST_LINE + 1] = "";
    const int length = write_line(text, rank);
    for (int i = 0; rank == ROOT && i < ranks; i++) {
        counts[i] = write_line(text + displs[i], i);
        displs[i + 1] = displs[i] + counts[i];
    }
    MPI_Scatterv(text, counts, displs, MPI_CHAR, line, length, MPI_CHAR, ROOT, MPI_COMM_WORLD);

    int lengths[MOST_WORDS], words = 0;
    for (const char *word = strtok(line, " "); word; word = strtok(NULL, " "))
        lengths[words++] = (int)strlen(word);
    for (int i = 0; rank == ROOT && i < ranks; i++) {
        counts[i] = words_of(i);
        displs[i + 1] = displs[i] + counts[i];
    }
    MPI_Gatherv(lengths, words, MPI_INT, all, counts, displs, MPI_INT, ROOT, MPI_COMM_WORLD);

    unsigned checksum = 0;
    for (int i = 0; i < displs[ranks]; i++)
        checksum = checksum * 31 + (unsigned)all[i];
    if (rank == ROOT)
        printf("%d ranks, %d words, checksum %08x\n", ranks, displs[ranks], checksum);
    free(text);
    free(all);
    free(counts);
    free(displs);
    return MPI_Finalize();
}
