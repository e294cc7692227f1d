cmake_minimum_required(VERSION 3.24)
project(riesz VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Form compiler and multigrid solver for very high-order finite elements")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(RIESZ_JIT "Compile kernels at run time, with libtcc or the system compiler" ON)
option(RIESZ_TESTS "Build the tests and the examples" OFF)
option(RIESZ_WERROR "Treat warnings as errors" OFF)
option(RIESZ_SANITIZE "Build with ASan and UBSan" OFF)
option(RIESZ_UNOPTIMISED_SIMD "Build the vector code quickly, to run slowly" OFF)
option(RIESZ_FUZZ "Build the libFuzzer targets; needs clang" OFF)
if(is_top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/riesz_add_kernels.cmake)

add_library(riesz_options INTERFACE)
target_include_directories(riesz_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_definitions(riesz_options INTERFACE _GNU_SOURCE RIESZ_VERSION="${PROJECT_VERSION}"
                           $<$<BOOL:${RIESZ_JIT}>:RIESZ_JIT>)
if(netcdf_soname)
  target_compile_definitions(riesz_options INTERFACE RIESZ_NETCDF RIESZ_NETCDF_SONAME="${netcdf_soname}")
  target_include_directories(riesz_options SYSTEM INTERFACE ${RIESZ_NETCDF_INCLUDE})
endif()
target_compile_options(riesz_options INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wvla
  $<$<BOOL:${RIESZ_WERROR}>:-Werror>
  $<$<STREQUAL:$<CONFIG>,>:-O2>) # a parent project that names no build type still gets a fast solver
if(RIESZ_SANITIZE OR RIESZ_FUZZ)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=undefined)
  target_compile_options(riesz_options INTERFACE ${sanitizers} -g $<$<BOOL:${RIESZ_FUZZ}>:-fsanitize=fuzzer-no-link>)
  target_link_options(riesz_options INTERFACE ${sanitizers})
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

add_subdirectory(compiler)
add_subdirectory(runtime)
target_link_options(riesz INTERFACE ${sanitizers}) # ASan must be the first library of a program

add_executable(riesz_program cli/main.c cli/arguments.c cli/gallery.c cli/heap.c cli/interrupt.c
               cli/progress.c cli/threads.c)
add_executable(riesz::program ALIAS riesz_program)
target_link_libraries(riesz_program PRIVATE riesz riesz_options)
set_target_properties(riesz_program PROPERTIES OUTPUT_NAME riesz EXPORT_NAME program
                      INSTALL_RPATH "$ORIGIN/../${CMAKE_INSTALL_LIBDIR}")

file(RELATIVE_PATH gallery ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/riesz/forms)
target_compile_definitions(riesz_program PRIVATE RIESZ_GALLERY_FROM_PROGRAM="${gallery}")
if(NOT EXISTS ${PROJECT_BINARY_DIR}/forms) # for `riesz example` before it is installed
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/forms ${PROJECT_BINARY_DIR}/forms SYMBOLIC)
endif()

if(SKBUILD) # pip is building the Python package
  add_subdirectory(python)
else()
  include(cmake/install.cmake)
endif()

if(RIESZ_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
if(RIESZ_TESTS OR RIESZ_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
