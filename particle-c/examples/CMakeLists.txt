# cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(hosts C Fortran)
find_package(Particle 0.1 REQUIRED)

add_executable(gas gas.c)
target_link_libraries(gas Particle::shared m)

add_executable(plasma plasma.c)
target_link_libraries(plasma Particle::static)

add_executable(gas_fortran gas.F90)
target_link_libraries(gas_fortran Particle::fortran)
