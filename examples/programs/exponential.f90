! The integral of exp(x) over (0, 1), which is e - 1, by one of three methods.
!
!   gfortran -O2 exponential.f90 -o exponential
!   vrcheck validate --truth 1.718281828459045 -n 1000 -- ./exponential antithetic {seed} {n}
!
! crude and antithetic are correct. unpaired has a planted fault: it draws antithetic pairs, but
! computes its error as if the n scores were independent, which makes it 5.6 times too large.
program exponential
  use, intrinsic :: iso_fortran_env, only: error_unit, int64, real64
  implicit none
  character(32) :: method, word
  integer :: seed, n
  real(real64), allocatable :: u(:), scores(:)

  if (command_argument_count() /= 3) call usage()
  call get_command_argument(1, method)
  call get_command_argument(2, word)
  read (word, *) seed
  call get_command_argument(3, word)
  read (word, *) n

  call start_generator(seed)
  allocate (u(merge(n, n / 2, method == "crude")))
  call random_number(u)

  select case (method)
  case ("crude")
    scores = exp(u)
  case ("antithetic")
    scores = (exp(u) + exp(1 - u)) / 2
  case ("unpaired")
    scores = [exp(u), exp(1 - u)]
  case default
    call usage()
  end select
  call report(scores)

contains

  ! Spread one integer over all the words of the generator's state.
  subroutine start_generator(seed)
    integer, intent(in) :: seed
    integer, allocatable :: state(:)
    integer(int64) :: x
    integer :: words, i

    call random_seed(size=words)
    allocate (state(words))
    x = seed
    do i = 1, words
      x = mod(48271 * x, 2147483647_int64)
      state(i) = int(x)
    end do
    call random_seed(put=state)
  end subroutine

  ! Print the mean and its standard error, with all their digits.
  subroutine report(y)
    real(real64), intent(in) :: y(:)
    real(real64) :: mean

    mean = sum(y) / size(y)
    print "(2D26.17)", mean, sqrt(sum((y - mean)**2) / (size(y) - 1) / size(y))
  end subroutine

  subroutine usage()
    write (error_unit, "(a)") "usage: exponential crude|antithetic|unpaired SEED N"
    stop 2
  end subroutine

end program
