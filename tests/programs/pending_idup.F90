! One rank has begun to duplicate the world while all gather: -DUSE_F08, or else `use mpi`.
program pending_idup
#if defined(USE_F08)
  use mpi_f08
  implicit none
  type(MPI_Comm) :: fresh, copy
  type(MPI_Request) :: request
#else
  use mpi
  implicit none
  integer :: fresh, copy, request
#endif
  integer :: rank, everything(4), error

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_dup(MPI_COMM_WORLD, fresh, error)
  if (rank == 2) call MPI_Comm_idup(MPI_COMM_WORLD, copy, request, error)
  call MPI_Gatherv(rank, 1, MPI_INTEGER, everything, [1, 1, 1, 1], [0, 1, 2, 3], MPI_INTEGER, 0, &
                   fresh, error)
  if (rank /= 2) call MPI_Comm_idup(MPI_COMM_WORLD, copy, request, error)
  call MPI_Wait(request, MPI_STATUS_IGNORE, error)
  call MPI_Barrier(copy, error)
  if (rank == 0 .and. any(everything /= [0, 1, 2, 3])) error stop 'wrong data'
  call MPI_Finalize(error)
end program
