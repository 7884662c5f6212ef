! The share of a beam that passes through a slab which only absorbs, which is exp(-thickness).
! The program reads a deck, and writes tally.out in the folder that it runs in.
!
!   gfortran -O2 slab.f90 -o slab
!   vrcheck validate --truth 0.049787068367863944 -n 20000 --runs 30 --jobs 2 \
!       --input slab.inp --output tally.out -- ./slab slab.inp
!
! Flights are drawn `stretch` times too long, and weighted. `weighted = F` plants a fault.
program slab
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  integer :: seed, histories, words, i, unit
  integer(int64) :: x
  integer, allocatable :: state(:)
  real(real64) :: thickness, stretch, mean
  real(real64), allocatable :: flights(:), scores(:)
  logical :: weighted
  character(256) :: path
  namelist /deck/ seed, histories, thickness, stretch, weighted

  call get_command_argument(1, path)
  open (newunit=unit, file=path, status="old", action="read")
  read (unit, nml=deck)
  close (unit)

  ! Spread one integer over all the words of the generator's state.
  call random_seed(size=words)
  allocate (state(words), flights(histories))
  x = seed
  do i = 1, words
    x = mod(48271 * x, 2147483647_int64)
    state(i) = int(x)
  end do
  call random_seed(put=state)

  call random_number(flights)
  flights = -stretch * log(1 - flights)
  scores = merge(1.0_real64, 0.0_real64, flights > thickness)
  if (weighted) scores = scores * stretch * exp(flights / stretch - flights)
  mean = sum(scores) / histories

  open (newunit=unit, file="tally.out", status="replace", action="write")
  write (unit, "(a, es24.16, a, es24.16)") "transmission =", mean, " +/-", &
    sqrt(sum((scores - mean)**2) / (histories - 1) / histories)
  close (unit)
end program
