/* Writes a compressed data set collectively with parallel HDF5, and prints what the file holds. */
#include <hdf5.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { COLUMNS = 64 };

int main(int argc, char **argv)
{
    int rank = 0, ranks = 0, row[COLUMNS];
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (int i = 0; i < COLUMNS; i++)
        row[i] = rank * 1000 + i;

    const hid_t access = H5Pcreate(H5P_FILE_ACCESS), layout = H5Pcreate(H5P_DATASET_CREATE);
    const hid_t transfer = H5Pcreate(H5P_DATASET_XFER);
    H5Pset_fapl_mpio(access, MPI_COMM_WORLD, MPI_INFO_NULL);
    H5Pset_chunk(layout, 2, (hsize_t[]){3, 16}); /* shared between ranks */
    H5Pset_deflate(layout, 6);
    H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE);
    const hid_t file = H5Fcreate(argv[1], H5F_ACC_TRUNC, H5P_DEFAULT, access);
    const hid_t space = H5Screate_simple(2, (hsize_t[]){(hsize_t)ranks, COLUMNS}, NULL);
    const hid_t memory = H5Screate_simple(1, (hsize_t[]){COLUMNS}, NULL);
    const hid_t set =
        H5Dcreate2(file, "rows", H5T_NATIVE_INT, space, H5P_DEFAULT, layout, H5P_DEFAULT);
    H5Sselect_hyperslab(space, H5S_SELECT_SET, (hsize_t[]){(hsize_t)rank, 0}, NULL,
                        (hsize_t[]){1, COLUMNS}, NULL);
    int *const all = calloc((size_t)ranks * COLUMNS, sizeof *all);
    int failed = H5Dwrite(set, H5T_NATIVE_INT, memory, space, transfer, row) < 0 ||
                 H5Dread(set, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, transfer, all) < 0;
    for (int i = 0; rank == 0 && i < ranks * COLUMNS; i++) {
        printf("%d\n", all[i]);
        failed |= all[i] != i / COLUMNS * 1000 + i % COLUMNS;
    }
    free(all);
    H5Dclose(set);
    H5Fclose(file);
    MPI_Finalize();
    return failed;
}
