# A program that carries its kernels with it, and so needs no compiler where it runs.
#
#   cmake -B build -DFORM=/usr/share/riesz/forms/wire.json       with an installed riesz
#   cmake -B build -DRIESZ_URL=<git URL>                         building riesz, without its JIT
cmake_minimum_required(VERSION 3.24)
project(ahead_of_time C)

if(RIESZ_URL)
  include(FetchContent)
  set(RIESZ_JIT OFF)
  set(RIESZ_TAG main CACHE STRING "The branch, tag or commit of riesz")
  FetchContent_Declare(riesz GIT_REPOSITORY ${RIESZ_URL} GIT_TAG ${RIESZ_TAG})
  FetchContent_MakeAvailable(riesz)
  set(FORM ${riesz_SOURCE_DIR}/forms/wire.json CACHE FILEPATH "The form to compile")
else()
  find_package(riesz REQUIRED)
endif()

add_executable(solve_form solve_form.c)
riesz_add_kernels(solve_form ${FORM} DEGREES 2 7)
