! A small gas solver that takes dust and a sink from the library: gas.c in Fortran, with an array
! for each quantity. -DSINGLE gives single precision.
module solver
  use particle_c
  implicit none

#ifdef SINGLE
  integer, parameter :: rk = c_float
  integer(c_int32_t), parameter :: own_precision = PARTICLE_F32
#else
  integer, parameter :: rk = c_double
  integer(c_int32_t), parameter :: own_precision = PARTICLE_F64
#endif
  integer, parameter :: dp = c_double
  real(dp), parameter :: pi = 3.141592653589793_dp

  ! An isothermal, periodic gas with a sound speed of 1.
  type gas_t
    integer :: n, planes
    real(rk) :: width, viscosity
    ! The density (0) and the momenta (1 to 3), with one ghost cell on each side.
    real(rk), allocatable :: u(:, :, :, :)
  end type

contains

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == PARTICLE_OK) return
    print '(a)', particle_string(particle_message())
    error stop
  end subroutine

  subroutine make_uniform(gas, n, planes, width, viscosity)
    type(gas_t), intent(out) :: gas
    integer, intent(in) :: n, planes
    real(dp), intent(in) :: width, viscosity
    gas%n = n
    gas%planes = planes
    gas%width = real(width, rk)
    gas%viscosity = real(viscosity, rk)
    allocate (gas%u(0:n + 1, 0:n + 1, 0:planes + 1, 0:3), source=0.0_rk)
    gas%u(:, :, :, 0) = 1
  end subroutine

  subroutine fill_ghosts(gas)
    type(gas_t), intent(inout) :: gas
    gas%u([0, gas%n + 1], :, :, :) = gas%u([gas%n, 1], :, :, :)
    gas%u(:, [0, gas%n + 1], :, :) = gas%u(:, [gas%n, 1], :, :)
    gas%u(:, :, [0, gas%planes + 1], :) = gas%u(:, :, [gas%planes, 1], :)
  end subroutine

  pure function flux(cell, axis)
    real(rk), intent(in) :: cell(0:3)
    integer, intent(in) :: axis
    real(rk) :: flux(0:3)
    flux(0) = cell(axis)
    flux(1:3) = (cell(axis)*cell(1:3))/cell(0)
    flux(axis) = flux(axis) + cell(0)
  end function

  ! Adds `time` times the rate of change of `stage`, by central differences.
  subroutine advance(gas, stage, time)
    type(gas_t), intent(inout) :: gas, stage
    real(dp), intent(in) :: time
    real(rk) :: factor, below(0:3), above(0:3), inflow(0:3), bend(0:3)
    integer :: i, j, k, axis, d(3)
    factor = real(time, rk)/gas%width
    call fill_ghosts(stage)
    do k = 1, gas%planes
      do j = 1, gas%n
        do i = 1, gas%n
          do axis = 1, 3
            d = merge(1, 0, [1, 2, 3] == axis)
            below = stage%u(i - d(1), j - d(2), k - d(3), :)
            above = stage%u(i + d(1), j + d(2), k + d(3), :)
            inflow = (flux(below, axis) - flux(above, axis))/2
            bend = (below + above) - 2*stage%u(i, j, k, :)
            gas%u(i, j, k, :) = gas%u(i, j, k, :) + factor*(inflow + gas%viscosity*bend)
          end do
        end do
      end do
    end do
  end subroutine

  ! The whole adapter, with new_system: where the numbers are.
  function described(gas)
    type(gas_t), intent(in), target :: gas
    type(ParticleGas) :: described
    integer :: axis
    described%precision = own_precision
    described%cells = [gas%n, gas%n, gas%planes]
    described%ghosts = 1
    described%density = c_loc(gas%u(0, 0, 0, 0))
    do axis = 1, 3
      described%momentum(axis) = c_loc(gas%u(0, 0, 0, axis))
    end do
    described%sound_speed = 1
  end function

  function new_system(gas) result(system)
    type(gas_t), intent(in) :: gas
    type(c_ptr) :: system
    type(ParticleGrid) :: grid
    grid%cells = [gas%n, gas%n, gas%planes]
    grid%upper = real(grid%cells, dp)*gas%width
    call check(particle_system_new(own_precision, grid, system=system))
  end function

  ! The midpoint rule. With dust, it has three more calls.
  subroutine take_step(gas, time, step, dust)
    type(gas_t), intent(inout), target :: gas
    real(dp), intent(in) :: time, step
    type(c_ptr), intent(in), optional :: dust
    type(gas_t), target :: middle
    middle = gas
    if (present(dust)) call check(particle_dust_begin(dust, described(gas), time, step))
    call advance(middle, gas, step/2)
    if (present(dust)) call check(particle_dust_act_on(dust, described(middle), 0.5_dp))
    call advance(gas, middle, step)
    if (present(dust)) call check(particle_dust_finish(dust, described(gas)))
  end subroutine

  ! The sum over all cells of (density - 1) to a power.
  real(dp) function moment(gas, power)
    type(gas_t), intent(in) :: gas
    integer, intent(in) :: power
    moment = sum(real(gas%u(1:gas%n, 1:gas%n, 1:gas%planes, 0) - 1, dp)**power)
  end function

  elemental integer(c_int64_t) function checksum(number)
    real(dp), intent(in) :: number
    integer(c_int64_t) :: bits
    bits = transfer(number, 0_c_int64_t)
    checksum = ibits(bits, 32, 32) + ibits(bits, 0, 32)
  end function

  subroutine print_bits(name, gas, store)
    character(*), intent(in) :: name
    type(gas_t), intent(in) :: gas
    type(c_ptr), intent(in) :: store
    type(ParticleTotals) :: held
    call check(particle_store_totals(store, held))
    print '(a, " bits:", 3(1x, i0))', name, &
      sum(checksum(real(gas%u(1:gas%n, 1:gas%n, 1:gas%planes, :), dp))), &
      checksum(held%mass), checksum(held%momentum(3))
  end subroutine

  ! Gas and dust of equal density, in a sound wave along z. The grains stay in the host's arrays.
  subroutine damp_wave()
    integer, parameter :: cells = 64, steps = 1414
    real(dp), parameter :: width = 1.0_dp/cells, step = 0.004_dp
    type(gas_t), target :: gas
    real(rk), target :: position(cells, 3), velocity(cells, 3)
    type(c_ptr) :: system, grains, dust
    type(ParticleArrays) :: arrays
    character(80) :: keys
    real(dp) :: height, wave, before, time, rate
    integer :: k

    call make_uniform(gas, 1, cells, width, 0.0_dp)
    do k = 1, cells
      height = (k - 0.5_dp)*width
      wave = 1e-3_dp*cos((2*pi)*height)
      position(k, :) = real([width/2, width/2, height], rk)
      velocity(k, :) = real([0.0_dp, 0.0_dp, wave*sqrt(0.5_dp)], rk)
      gas%u(1, 1, k, :) = [real(1 + wave, rk), velocity(k, :)]
    end do

    system = new_system(gas)
    write (keys, '(a, es24.17)') "name = 'dust', lent = true, mass = ", width**3
    call check(particle_store_new(system, keys, grains))
    arrays%precision = own_precision
    arrays%count = cells
    do k = 1, 3
      arrays%position(k)%data = c_loc(position(1, k))
      arrays%velocity(k)%data = c_loc(velocity(1, k))
    end do
    call check(particle_store_lend(grains, arrays))
    call check(particle_dust_new(system, 'sharpen = true', dust))
    call check(particle_dust_add(dust, grains, 'stopping_time = 0.01'))

    before = moment(gas, 2)
    time = 0
    do k = 1, steps
      call take_step(gas, time, step, dust)
      time = time + step
    end do
    rate = log(before/moment(gas, 2))/(2*time)
    print '(a, f7.5, a)', 'the wave decays at ', rate, '; linear theory gives 0.04935'
    call print_bits('wave', gas, grains)
    call check(particle_system_free(system))
    ! The error is of second order in the cell and the step.
    if (.not. abs(rate/0.04935_dp - 1) < 0.01_dp) error stop 'the rate is wrong'
  end subroutine

  ! A sink of unit mass in a uniform gas, with a Bondi radius of a twentieth of a cell.
  subroutine feed_sink()
    integer, parameter :: cells = 12, steps = 20
    real(dp), parameter :: step = 0.25_dp
    type(gas_t), target :: gas
    real(rk), target :: place(3), still, mass
    type(c_ptr) :: system, sinks, store
    type(ParticleArrays) :: first
    type(ParticleTotals) :: gained
    real(dp) :: bondi
    integer :: k

    call make_uniform(gas, cells, cells, 1.0_dp, 0.25_dp)
    system = new_system(gas)
    call check(particle_sinks_new(system, &
      "gravity = 0.05, accretion = 'bondi-hoyle', create = false", sinks, store))
    place = [6.25_rk, 5.5_rk, 5.875_rk]
    still = 0
    mass = 1
    first%precision = own_precision
    first%count = 1
    do k = 1, 3
      first%position(k)%data = c_loc(place(k))
      first%velocity(k)%data = c_loc(still)
    end do
    first%mass%data = c_loc(mass)
    call check(particle_store_insert(store, first))
    call check(particle_books_open(system))

    do k = 0, steps - 1
      call check(particle_sinks_kick(sinks, described(gas), step/2))
      call take_step(gas, k*step, step)
      call check(particle_sinks_drift(sinks, step))
      call check(particle_sinks_accrete(sinks, described(gas), step))
      call check(particle_sinks_kick(sinks, described(gas), step/2))
    end do
    call check(particle_books_account(system, 'accretion', gained))
    ! Bondi's rate, dM/dt = k M^2, gives M = 1/(1 - k t).
    bondi = 1/(1 - 4*pi*1.1204_dp*0.05_dp**2*steps*step) - 1
    print '(3(a, f6.4))', 'the sink gains ', gained%mass, ' and the gas loses ', -moment(gas, 1), &
      '; Bondi gives ', bondi
    call print_bits('sink', gas, store)
    call check(particle_system_free(system))
    ! The steps are of first order in the growth of the rate, which is 2% in each.
    if (.not. abs(gained%mass/bondi - 1) < 0.03_dp) error stop 'the gain is wrong'
  end subroutine
end module

program host
  use solver
  implicit none
  call damp_wave()
  call feed_sink()
end program
