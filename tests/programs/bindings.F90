! Gathers and scatters through one of the three bindings: -DMPIF_H, -DUSE_MPI or -DUSE_F08, which
! may have -DLARGE_COUNTS.
program bindings
#if defined(USE_F08)
  use mpi_f08
#elif defined(USE_MPI)
  use mpi
#endif
  implicit none
#if defined(MPIF_H)
  include 'mpif.h'
#endif
#if defined(USE_F08)
  type(MPI_Datatype) :: absolute
#else
  integer :: absolute
#endif
  integer, parameter :: root = 2
  integer :: rank, ranks, i, error
  integer(kind=MPI_ADDRESS_KIND) :: address(1)
  integer, allocatable :: counts(:), displs(:), expected(:), regular(:)
  integer, allocatable, volatile :: own(:), everything(:)

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  counts = [(i + 1, i = 0, ranks - 1)]
  displs = [(i * (i + 1) / 2, i = 0, ranks - 1)]
  expected = [(i, i = 1, sum(counts))]
  everything = 0 * expected
  own = mine()

  error = -1
  call MPI_Gatherv(own, rank + 1, MPI_INTEGER, everything, counts, displs, MPI_INTEGER, root, &
                   MPI_COMM_WORLD, error)
  call check(error == MPI_SUCCESS .and. (rank /= root .or. all(everything == expected)))

  own(:) = 0
  if (rank == root) then
    call MPI_Scatterv(everything, counts, displs, MPI_INTEGER, MPI_IN_PLACE, 1, MPI_INTEGER, &
                      root, MPI_COMM_WORLD, error)
    everything(:) = 0
    everything(displs(rank + 1) + 1:displs(rank + 1) + rank + 1) = mine()
    call MPI_Gatherv(MPI_IN_PLACE, 1, MPI_INTEGER, everything, counts, displs, MPI_INTEGER, &
                     root, MPI_COMM_WORLD, error)
    call check(all(everything == expected))
  else
    call MPI_Scatterv(everything, counts, displs, MPI_INTEGER, own, rank + 1, MPI_INTEGER, root, &
                      MPI_COMM_WORLD, error)
    call MPI_Gatherv(own, rank + 1, MPI_INTEGER, everything, counts, displs, MPI_INTEGER, root, &
                     MPI_COMM_WORLD, error)
  end if

#if !defined(NO_BOTTOM)
  call MPI_Get_address(own, address(1), error)
  call MPI_Type_create_hindexed(1, [rank + 1], address, MPI_INTEGER, absolute, error)
  call MPI_Type_commit(absolute, error)
  own(:) = 0
  call MPI_Scatterv(everything, counts, displs, MPI_INTEGER, MPI_BOTTOM, 1, absolute, root, &
                    MPI_COMM_WORLD, error)
  call check(all(own == mine()))
  everything(:) = 0
  call MPI_Gatherv(MPI_BOTTOM, 1, absolute, everything, counts, displs, MPI_INTEGER, root, &
                   MPI_COMM_WORLD, error)
  call check(rank /= root .or. all(everything == expected))
  call MPI_Type_free(absolute, error)
#else
  call MPI_Scatterv(everything, counts, displs, MPI_INTEGER, own, rank + 1, MPI_INTEGER, root, &
                    MPI_COMM_WORLD, error)
  call MPI_Gatherv(own, rank + 1, MPI_INTEGER, everything, counts, displs, MPI_INTEGER, root, &
                   MPI_COMM_WORLD, error)
#endif

#if defined(LARGE_COUNTS)
  call MPI_Scatterv(everything, int(counts, MPI_COUNT_KIND), int(displs, MPI_ADDRESS_KIND), &
                    MPI_INTEGER, own, int(rank + 1, MPI_COUNT_KIND), MPI_INTEGER, root, &
                    MPI_COMM_WORLD, error)
#else
  ! An array section, which mpi_f08 may pass as it is.
  regular = [(0, i = 1, 2 * rank + 2)]
  call MPI_Scatterv(everything, counts, displs, MPI_INTEGER, regular(::2), rank + 1, MPI_INTEGER, &
                    root, MPI_COMM_WORLD, error)
  call check(all(regular(2::2) == 0))
  own(:) = regular(::2)
#endif
  call check(all(own == mine()))

  regular = 0 * counts
  own(1) = rank + 1
#if defined(USE_F08)
  call MPI_Gather(own, 1, MPI_INTEGER, regular, 1, MPI_INTEGER, root, MPI_COMM_WORLD)
#else
  call MPI_Gather(own, 1, MPI_INTEGER, regular, 1, MPI_INTEGER, root, MPI_COMM_WORLD, error)
#endif
  own(1) = 0
  call MPI_Scatter(regular, 1, MPI_INTEGER, own, 1, MPI_INTEGER, root, MPI_COMM_WORLD, error)
  call check(own(1) == rank + 1)

  regular(:) = 0
  call MPI_Allgather(own, 1, MPI_INTEGER, regular, 1, MPI_INTEGER, MPI_COMM_WORLD, error)
  call check(all(regular == counts))
  own(:) = mine()
  everything(:) = 0
#if defined(LARGE_COUNTS)
  call MPI_Allgatherv(own, int(rank + 1, MPI_COUNT_KIND), MPI_INTEGER, everything, &
                      int(counts, MPI_COUNT_KIND), int(displs, MPI_ADDRESS_KIND), MPI_INTEGER, &
                      MPI_COMM_WORLD, error)
#else
  call MPI_Allgatherv(own, rank + 1, MPI_INTEGER, everything, counts, displs, MPI_INTEGER, &
                      MPI_COMM_WORLD, error)
#endif
  call check(all(everything == expected))
  everything(:) = 0
  everything(displs(rank + 1) + 1:displs(rank + 1) + rank + 1) = mine()
  call MPI_Allgatherv(MPI_IN_PLACE, -1, MPI_DATATYPE_NULL, everything, counts, displs, &
                      MPI_INTEGER, MPI_COMM_WORLD, error)
  call check(all(everything == expected))
  call MPI_Finalize(error)

contains

  function mine()
    integer :: mine(rank + 1)
    mine = expected(displs(rank + 1) + 1:displs(rank + 1) + rank + 1)
  end function

  subroutine check(right)
    logical, intent(in) :: right
    if (.not. right) error stop 'wrong data'
  end subroutine

end program
