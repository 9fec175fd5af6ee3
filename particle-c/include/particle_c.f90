! Particles, dust, sinks and collisions for a host code. This file is made from particle.h, which
! is its manual.
!
! Handles are type(c_ptr), and arrays are given with c_loc. Strings are plain Fortran ones. Leave
! out an argument for a null pointer. Places, components and cells are counted from 0.
module particle_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int32_t), parameter :: PARTICLE_F32 = 1
  integer(c_int32_t), parameter :: PARTICLE_F64 = 2
  integer(c_int32_t), parameter :: PARTICLE_U8 = 3
  integer(c_int32_t), parameter :: PARTICLE_I32 = 4
  integer(c_int32_t), parameter :: PARTICLE_U32 = 5
  integer(c_int32_t), parameter :: PARTICLE_I64 = 6
  integer(c_int32_t), parameter :: PARTICLE_U64 = 7
  integer(c_int32_t), parameter :: PARTICLE_PERIODIC = 0
  integer(c_int32_t), parameter :: PARTICLE_REFLECTING = 1
  integer(c_int32_t), parameter :: PARTICLE_OUTFLOW = 2
  integer(c_int32_t), parameter :: PARTICLE_OK = 0
  integer(c_int32_t), parameter :: PARTICLE_ERROR = 1
  integer(c_int32_t), parameter :: PARTICLE_PANIC = 2

  type, bind(c) :: ParticleTotals
    real(c_double) :: mass = 0
    real(c_double) :: momentum(3) = 0
    real(c_double) :: angular_momentum(3) = 0
    real(c_double) :: energy = 0
    real(c_double) :: charge = 0
  end type

  type, bind(c) :: ParticleResiduals
    real(c_double) :: mass = 0
    real(c_double) :: momentum = 0
    real(c_double) :: angular_momentum = 0
    real(c_double) :: energy = 0
    real(c_double) :: charge = 0
  end type

  type, bind(c) :: ParticleGas
    integer(c_int32_t) :: precision = 0
    integer(c_int64_t) :: cells(3) = 0
    integer(c_int64_t) :: ghosts(3) = 0
    integer(c_int64_t) :: strides(3) = 0
    type(c_ptr) :: density = c_null_ptr
    type(c_ptr) :: momentum(3) = c_null_ptr
    type(c_ptr) :: energy = c_null_ptr
    real(c_double) :: sound_speed = 0
    type(c_ptr) :: sound_speeds = c_null_ptr
    real(c_double) :: adiabatic_index = 0
    type(c_ptr) :: magnetic(3) = c_null_ptr
    real(c_double) :: permeability = 0
    type(c_ptr) :: potential = c_null_ptr
    integer(c_int64_t) :: scalar_count = 0
    type(c_ptr) :: scalars = c_null_ptr
    integer(c_int64_t) :: scalar_stride = 0
  end type

  type, bind(c) :: ParticleArray
    type(c_ptr) :: data = c_null_ptr
    integer(c_int64_t) :: stride = 0
  end type

  type, bind(c) :: ParticleSph
    integer(c_int32_t) :: precision = 0
    integer(c_int64_t) :: step = 0
    real(c_double) :: time = 0
    real(c_double) :: scale_factor = 0
    real(c_double) :: hubble_rate = 0
    type(ParticleArray) :: smoothing_length = ParticleArray()
    type(ParticleArray) :: density = ParticleArray()
    type(ParticleArray) :: internal_energy = ParticleArray()
    type(ParticleArray) :: temperature = ParticleArray()
    type(ParticleArray) :: sound_speed = ParticleArray()
    type(ParticleArray) :: velocity_divergence = ParticleArray()
    type(ParticleArray) :: potential = ParticleArray()
    integer(c_int64_t) :: fraction_count = 0
    type(c_ptr) :: fractions = c_null_ptr
  end type

  type, bind(c) :: ParticleArrays
    integer(c_int32_t) :: precision = 0
    integer(c_int64_t) :: count = 0
    type(ParticleArray) :: position(3) = ParticleArray()
    type(ParticleArray) :: velocity(3) = ParticleArray()
    type(ParticleArray) :: mass = ParticleArray()
    type(ParticleArray) :: id = ParticleArray()
  end type

  type, bind(c) :: ParticleBirth
    real(c_double) :: position(3) = 0
    real(c_double) :: velocity(3) = 0
    integer(c_int64_t) :: parent = 0
  end type

  type, bind(c) :: ParticleChanges
    integer(c_int64_t) :: removed_count = 0
    type(c_ptr) :: removed = c_null_ptr
    integer(c_int64_t) :: born_count = 0
    type(c_ptr) :: born = c_null_ptr
  end type

  type, bind(c) :: ParticleField
    integer(c_int32_t) :: precision = 0
    real(c_double) :: uniform(3) = 0
    type(ParticleArray) :: values(3) = ParticleArray()
  end type

  type, bind(c) :: ParticleGrid
    integer(c_int64_t) :: cells(3) = 0
    real(c_double) :: lower(3) = 0
    real(c_double) :: upper(3) = 0
    integer(c_int32_t) :: lower_faces(3) = 0
    integer(c_int32_t) :: upper_faces(3) = 0
    integer(c_int64_t) :: first(3) = 0
    integer(c_int64_t) :: own_cells(3) = 0
  end type

  interface
    function particle_store_totals(store, totals) &
        bind(c, name='particle_store_totals')
      import
      type(c_ptr), value :: store
      type(ParticleTotals), intent(out) :: totals
      integer(c_int32_t) :: particle_store_totals
    end function
    function particle_books_open(system) &
        bind(c, name='particle_books_open')
      import
      type(c_ptr), value :: system
      integer(c_int32_t) :: particle_books_open
    end function
    function particle_books_residuals(system, residuals) &
        bind(c, name='particle_books_residuals')
      import
      type(c_ptr), value :: system
      type(ParticleResiduals), intent(out) :: residuals
      integer(c_int32_t) :: particle_books_residuals
    end function
    function particle_collider_step(collider, number) &
        bind(c, name='particle_collider_step')
      import
      type(c_ptr), value :: collider
      integer(c_int64_t), value :: number
      integer(c_int32_t) :: particle_collider_step
    end function
    function particle_collider_count(collider, process, count) &
        bind(c, name='particle_collider_count')
      import
      type(c_ptr), value :: collider
      integer(c_int64_t), value :: process
      integer(c_int64_t), intent(out) :: count
      integer(c_int32_t) :: particle_collider_count
    end function
    function particle_dust_step_limit(dust, gas, time, limit) &
        bind(c, name='particle_dust_step_limit')
      import
      type(c_ptr), value :: dust
      type(ParticleGas), intent(in), optional :: gas
      real(c_double), value :: time
      real(c_double), intent(out) :: limit
      integer(c_int32_t) :: particle_dust_step_limit
    end function
    function particle_dust_begin(dust, gas, time, step) &
        bind(c, name='particle_dust_begin')
      import
      type(c_ptr), value :: dust
      type(ParticleGas), intent(in), optional :: gas
      real(c_double), value :: time
      real(c_double), value :: step
      integer(c_int32_t) :: particle_dust_begin
    end function
    function particle_dust_act_on(dust, stage, part) &
        bind(c, name='particle_dust_act_on')
      import
      type(c_ptr), value :: dust
      type(ParticleGas), intent(in), optional :: stage
      real(c_double), value :: part
      integer(c_int32_t) :: particle_dust_act_on
    end function
    function particle_dust_finish(dust, gas) &
        bind(c, name='particle_dust_finish')
      import
      type(c_ptr), value :: dust
      type(ParticleGas), intent(in), optional :: gas
      integer(c_int32_t) :: particle_dust_finish
    end function
    function particle_dust_step(dust, gas, time, step) &
        bind(c, name='particle_dust_step')
      import
      type(c_ptr), value :: dust
      type(ParticleGas), intent(in), optional :: gas
      real(c_double), value :: time
      real(c_double), value :: step
      integer(c_int32_t) :: particle_dust_step
    end function
    function particle_gear_step_limit(gear, state, limit) &
        bind(c, name='particle_gear_step_limit')
      import
      type(c_ptr), value :: gear
      type(ParticleSph), intent(in), optional :: state
      real(c_double), intent(out) :: limit
      integer(c_int32_t) :: particle_gear_step_limit
    end function
    function particle_gear_step(gear, state, duration) &
        bind(c, name='particle_gear_step')
      import
      type(c_ptr), value :: gear
      type(ParticleSph), intent(in), optional :: state
      real(c_double), value :: duration
      integer(c_int32_t) :: particle_gear_step
    end function
    function particle_store_lend(store, arrays) &
        bind(c, name='particle_store_lend')
      import
      type(c_ptr), value :: store
      type(ParticleArrays), intent(in), optional :: arrays
      integer(c_int32_t) :: particle_store_lend
    end function
    function particle_store_changes(store, changes) &
        bind(c, name='particle_store_changes')
      import
      type(c_ptr), value :: store
      type(ParticleChanges), intent(out) :: changes
      integer(c_int32_t) :: particle_store_changes
    end function
    function particle_store_insert(store, arrays) &
        bind(c, name='particle_store_insert')
      import
      type(c_ptr), value :: store
      type(ParticleArrays), intent(in), optional :: arrays
      integer(c_int32_t) :: particle_store_insert
    end function
    function particle_store_remove(store, count, places) &
        bind(c, name='particle_store_remove')
      import
      type(c_ptr), value :: store
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: places(*)
      integer(c_int32_t) :: particle_store_remove
    end function
    function particle_store_migrate(store) &
        bind(c, name='particle_store_migrate')
      import
      type(c_ptr), value :: store
      integer(c_int32_t) :: particle_store_migrate
    end function
    function particle_mixture_process(mixture, process, name) &
        bind(c, name='particle_mixture_process')
      import
      type(c_ptr), value :: mixture
      integer(c_int64_t), value :: process
      type(c_ptr), intent(out) :: name
      integer(c_int32_t) :: particle_mixture_process
    end function
    function particle_pusher_step(pusher, step, field, magnetic) &
        bind(c, name='particle_pusher_step')
      import
      type(c_ptr), value :: pusher
      real(c_double), value :: step
      type(ParticleField), intent(in), optional :: field
      type(ParticleField), intent(in), optional :: magnetic
      integer(c_int32_t) :: particle_pusher_step
    end function
    function particle_pusher_kick(pusher, duration, field, magnetic) &
        bind(c, name='particle_pusher_kick')
      import
      type(c_ptr), value :: pusher
      real(c_double), value :: duration
      type(ParticleField), intent(in), optional :: field
      type(ParticleField), intent(in), optional :: magnetic
      integer(c_int32_t) :: particle_pusher_kick
    end function
    function particle_sinks_step_limit(sinks, limit) &
        bind(c, name='particle_sinks_step_limit')
      import
      type(c_ptr), value :: sinks
      real(c_double), intent(out) :: limit
      integer(c_int32_t) :: particle_sinks_step_limit
    end function
    function particle_sinks_kick(sinks, gas, duration) &
        bind(c, name='particle_sinks_kick')
      import
      type(c_ptr), value :: sinks
      type(ParticleGas), intent(in), optional :: gas
      real(c_double), value :: duration
      integer(c_int32_t) :: particle_sinks_kick
    end function
    function particle_sinks_drift(sinks, duration) &
        bind(c, name='particle_sinks_drift')
      import
      type(c_ptr), value :: sinks
      real(c_double), value :: duration
      integer(c_int32_t) :: particle_sinks_drift
    end function
    function particle_sinks_accrete(sinks, gas, duration) &
        bind(c, name='particle_sinks_accrete')
      import
      type(c_ptr), value :: sinks
      type(ParticleGas), intent(in), optional :: gas
      real(c_double), value :: duration
      integer(c_int32_t) :: particle_sinks_accrete
    end function
    function particle_message() &
        bind(c, name='particle_message')
      import
      type(c_ptr) :: particle_message
    end function
    function particle_store_arrays(store, arrays) &
        bind(c, name='particle_store_arrays')
      import
      type(c_ptr), value :: store
      type(ParticleArrays), intent(out) :: arrays
      integer(c_int32_t) :: particle_store_arrays
    end function
    function particle_swarm_solve(swarm, field_td) &
        bind(c, name='particle_swarm_solve')
      import
      type(c_ptr), value :: swarm
      real(c_double), value :: field_td
      integer(c_int32_t) :: particle_swarm_solve
    end function
    function particle_set_threads(count) &
        bind(c, name='particle_set_threads')
      import
      integer(c_int32_t), value :: count
      integer(c_int32_t) :: particle_set_threads
    end function
    function particle_system_new(precision, grid, communicator, system) &
        bind(c, name='particle_system_new')
      import
      integer(c_int32_t), value :: precision
      type(ParticleGrid), intent(in), optional :: grid
      integer(c_int32_t), intent(in), optional :: communicator
      type(c_ptr), intent(out) :: system
      integer(c_int32_t) :: particle_system_new
    end function
    function particle_system_free(system) &
        bind(c, name='particle_system_free')
      import
      type(c_ptr), value :: system
      integer(c_int32_t) :: particle_system_free
    end function
    function particle_system_warning(system, warning) &
        bind(c, name='particle_system_warning')
      import
      type(c_ptr), value :: system
      type(c_ptr), intent(out) :: warning
      integer(c_int32_t) :: particle_system_warning
    end function
  end interface

contains

  ! A string that the library gave, as in particle_string(particle_message()). Null gives ''.
  function particle_string(pointer) result(text)
    type(c_ptr), intent(in) :: pointer
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: length
    text = ''
    if (.not. c_associated(pointer)) return
    call c_f_pointer(pointer, letters, [huge(0)])
    length = 0
    do while (letters(length + 1) /= c_null_char)
      length = length + 1
    end do
    text = transfer(letters(:length), repeat(' ', length))
  end function

  function particle_books_add(system, account, gained)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: account
    type(ParticleTotals), intent(in), optional :: gained
    integer(c_int32_t) :: particle_books_add
    interface
      function in_c(system, account, gained) &
          bind(c, name='particle_books_add')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: account(*)
        type(ParticleTotals), intent(in), optional :: gained
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_books_add = &
      in_c(system, trim(account) // c_null_char, gained)
  end function

  function particle_books_account(system, account, gained)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: account
    type(ParticleTotals), intent(out) :: gained
    integer(c_int32_t) :: particle_books_account
    interface
      function in_c(system, account, gained) &
          bind(c, name='particle_books_account')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: account(*)
        type(ParticleTotals), intent(out) :: gained
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_books_account = &
      in_c(system, trim(account) // c_null_char, gained)
  end function

  function particle_system_save(system, path, step, time)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: path
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    integer(c_int32_t) :: particle_system_save
    interface
      function in_c(system, path, step, time) &
          bind(c, name='particle_system_save')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: path(*)
        integer(c_int64_t), value :: step
        real(c_double), value :: time
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_system_save = &
      in_c(system, trim(path) // c_null_char, step, time)
  end function

  function particle_system_restore(system, path, step, time)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: path
    integer(c_int64_t), intent(out) :: step
    real(c_double), intent(out) :: time
    integer(c_int32_t) :: particle_system_restore
    interface
      function in_c(system, path, step, time) &
          bind(c, name='particle_system_restore')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: path(*)
        integer(c_int64_t), intent(out) :: step
        real(c_double), intent(out) :: time
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_system_restore = &
      in_c(system, trim(path) // c_null_char, step, time)
  end function

  function particle_collider_new(mixture, store, ions, keys, collider)
    type(c_ptr), intent(in) :: mixture
    type(c_ptr), intent(in) :: store
    type(c_ptr), intent(in) :: ions
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: collider
    integer(c_int32_t) :: particle_collider_new
    interface
      function in_c(mixture, store, ions, keys, collider) &
          bind(c, name='particle_collider_new')
        import
        type(c_ptr), value :: mixture
        type(c_ptr), value :: store
        type(c_ptr), value :: ions
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: collider
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_collider_new = &
      in_c(mixture, store, ions, trim(keys) // c_null_char, collider)
  end function

  function particle_dust_new(system, keys, dust)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: dust
    integer(c_int32_t) :: particle_dust_new
    interface
      function in_c(system, keys, dust) &
          bind(c, name='particle_dust_new')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: dust
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_dust_new = &
      in_c(system, trim(keys) // c_null_char, dust)
  end function

  function particle_dust_add(dust, store, keys)
    type(c_ptr), intent(in) :: dust
    type(c_ptr), intent(in) :: store
    character(*), intent(in) :: keys
    integer(c_int32_t) :: particle_dust_add
    interface
      function in_c(dust, store, keys) &
          bind(c, name='particle_dust_add')
        import
        type(c_ptr), value :: dust
        type(c_ptr), value :: store
        character(kind=c_char), intent(in) :: keys(*)
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_dust_add = &
      in_c(dust, store, trim(keys) // c_null_char)
  end function

  function particle_gear_new(gas, keys, gear, sinks, stars)
    type(c_ptr), intent(in) :: gas
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: gear
    type(c_ptr), intent(out) :: sinks
    type(c_ptr), intent(out) :: stars
    integer(c_int32_t) :: particle_gear_new
    interface
      function in_c(gas, keys, gear, sinks, stars) &
          bind(c, name='particle_gear_new')
        import
        type(c_ptr), value :: gas
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: gear
        type(c_ptr), intent(out) :: sinks
        type(c_ptr), intent(out) :: stars
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_gear_new = &
      in_c(gas, trim(keys) // c_null_char, gear, sinks, stars)
  end function

  function particle_mixture_new(system, keys, mixture)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: mixture
    integer(c_int32_t) :: particle_mixture_new
    interface
      function in_c(system, keys, mixture) &
          bind(c, name='particle_mixture_new')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: mixture
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_mixture_new = &
      in_c(system, trim(keys) // c_null_char, mixture)
  end function

  function particle_pusher_new(store, keys, pusher)
    type(c_ptr), intent(in) :: store
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: pusher
    integer(c_int32_t) :: particle_pusher_new
    interface
      function in_c(store, keys, pusher) &
          bind(c, name='particle_pusher_new')
        import
        type(c_ptr), value :: store
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: pusher
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_pusher_new = &
      in_c(store, trim(keys) // c_null_char, pusher)
  end function

  function particle_sinks_new(system, keys, sinks, store)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: sinks
    type(c_ptr), intent(out) :: store
    integer(c_int32_t) :: particle_sinks_new
    interface
      function in_c(system, keys, sinks, store) &
          bind(c, name='particle_sinks_new')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: sinks
        type(c_ptr), intent(out) :: store
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_sinks_new = &
      in_c(system, trim(keys) // c_null_char, sinks, store)
  end function

  function particle_store_new(system, keys, store)
    type(c_ptr), intent(in) :: system
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: store
    integer(c_int32_t) :: particle_store_new
    interface
      function in_c(system, keys, store) &
          bind(c, name='particle_store_new')
        import
        type(c_ptr), value :: system
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: store
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_store_new = &
      in_c(system, trim(keys) // c_null_char, store)
  end function

  function particle_store_column(store, name, component, array, element)
    type(c_ptr), intent(in) :: store
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: component
    type(ParticleArray), intent(out) :: array
    integer(c_int32_t), intent(out) :: element
    integer(c_int32_t) :: particle_store_column
    interface
      function in_c(store, name, component, array, element) &
          bind(c, name='particle_store_column')
        import
        type(c_ptr), value :: store
        character(kind=c_char), intent(in) :: name(*)
        integer(c_int64_t), value :: component
        type(ParticleArray), intent(out) :: array
        integer(c_int32_t), intent(out) :: element
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_store_column = &
      in_c(store, trim(name) // c_null_char, component, array, element)
  end function

  function particle_swarm_new(mixture, keys, swarm)
    type(c_ptr), intent(in) :: mixture
    character(*), intent(in) :: keys
    type(c_ptr), intent(out) :: swarm
    integer(c_int32_t) :: particle_swarm_new
    interface
      function in_c(mixture, keys, swarm) &
          bind(c, name='particle_swarm_new')
        import
        type(c_ptr), value :: mixture
        character(kind=c_char), intent(in) :: keys(*)
        type(c_ptr), intent(out) :: swarm
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_swarm_new = &
      in_c(mixture, trim(keys) // c_null_char, swarm)
  end function

  function particle_swarm_value(swarm, name, value, error)
    type(c_ptr), intent(in) :: swarm
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    real(c_double), intent(out) :: error
    integer(c_int32_t) :: particle_swarm_value
    interface
      function in_c(swarm, name, value, error) &
          bind(c, name='particle_swarm_value')
        import
        type(c_ptr), value :: swarm
        character(kind=c_char), intent(in) :: name(*)
        real(c_double), intent(out) :: value
        real(c_double), intent(out) :: error
        integer(c_int32_t) :: in_c
      end function
    end interface
    particle_swarm_value = &
      in_c(swarm, trim(name) // c_null_char, value, error)
  end function
end module
