pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_program(RIESZ_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH REQUIRED)

add_library(test_support STATIC support.c plain.c)
target_link_libraries(test_support PUBLIC riesz_runtime PkgConfig::CMOCKA)
target_compile_definitions(test_support PUBLIC PROJECT_FOLDER="${PROJECT_SOURCE_DIR}")

add_executable(host hosts/host.c)
target_link_libraries(host PRIVATE riesz riesz_options PkgConfig::RIESZ_PETSC)

set(RIESZ_TEST_CACHE ${PROJECT_BINARY_DIR}/test-cache CACHE PATH "The tests' native kernels, which builds may share")
set(environment RIESZ_MPIEXEC=${MPIEXEC_EXECUTABLE} RIESZ_CACHE_DIR=${RIESZ_TEST_CACHE} RIESZ_BUILD=${PROJECT_BINARY_DIR}
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PYTHONDONTWRITEBYTECODE=1)
if(RIESZ_SANITIZE)
  # Open MPI leaks from plug-ins that it has unloaded, so leaks are left to the fuzz targets.
  list(APPEND environment RIESZ_SANITIZED=1 ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1)
endif()

# `./dev test` leaves out the tests with the label "slow". A test on several ranks takes every core of a
# small machine, so all of those have the label but these few.
set(quick_on_ranks library_2 points_3 preconditioner_2)
set(slow_tests iterations_1 kernels_1 program_install program_memory program_mesh_sources program_wheel)

include(CheckLinkerFlag)
check_linker_flag(C -fuse-ld=mold RIESZ_HAS_MOLD) # which links the many tests in a fraction of the time
if(RIESZ_HAS_MOLD)
  target_link_options(test_support INTERFACE -fuse-ld=mold)
endif()

# add_c_test(<name> <number of ranks>...)
function(add_c_test name)
  add_executable(test_${name} test_${name}.c)
  target_link_libraries(test_${name} PRIVATE test_support)
  foreach(ranks IN LISTS ARGN)
    set(launcher "")
    if(ranks GREATER 1)
      set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks})
    endif()
    add_test(NAME ${name}_${ranks} COMMAND ${launcher} $<TARGET_FILE:test_${name}>)
    set_tests_properties(${name}_${ranks} PROPERTIES ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 900)
    if(ranks GREATER 1 AND NOT ${name}_${ranks} IN_LIST quick_on_ranks)
      set_tests_properties(${name}_${ranks} PROPERTIES LABELS slow)
    endif()
  endforeach()
endfunction()

# A test runs on one rank, or on each number of ranks in its line "// ranks: 1 2".
file(GLOB c_tests CONFIGURE_DEPENDS test_*.c)
foreach(source IN LISTS c_tests)
  get_filename_component(name ${source} NAME_WE)
  string(REGEX REPLACE "^test_" "" name ${name})
  file(STRINGS ${source} line REGEX "^// ranks: ")
  string(REGEX MATCHALL "[0-9]+" ranks "1 ${line}")
  list(REMOVE_DUPLICATES ranks)
  add_c_test(${name} ${ranks})
endforeach()
set_tests_properties(reference_2 reference_3 PROPERTIES DEPENDS reference_1) # which fills the cache

file(GLOB scripts CONFIGURE_DEPENDS program/test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE test_ program_ name ${name})
  add_test(NAME ${name} COMMAND ${RIESZ_PYTHON} -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
endforeach()
set_tests_properties(${slow_tests} PROPERTIES LABELS slow)
# The longest go first, so that no core is idle at the end.
set_tests_properties(${slow_tests} reference_1 program_kernel_sources program_form_files PROPERTIES COST 1000)
