file(GLOB simd_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} simd/*.c)
list(REMOVE_ITEM simd_sources simd/select.c)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
list(REMOVE_ITEM sources ${simd_sources})
if(NOT RIESZ_JIT)
  list(REMOVE_ITEM sources kernels/cache.c kernels/native.c)
endif()
if(NOT has_tcc)
  list(REMOVE_ITEM sources kernels/in_process.c)
endif()

# Optimising the vector code takes as long as compiling all the rest. A build that only checks
# something else can do without, and without the forced inlining that makes the code so large.
set(simd_optimisation -O2)
if(RIESZ_UNOPTIMISED_SIMD)
  set(simd_optimisation -O0 -Dalways_inline=unused)
endif()

function(add_simd_variant name lanes)
  add_library(riesz_simd_${name} OBJECT ${simd_sources})
  target_link_libraries(riesz_simd_${name} PRIVATE riesz_options)
  target_compile_definitions(riesz_simd_${name} PRIVATE SIMD_VARIANT=${name} RZ_LANES=${lanes})
  target_compile_options(riesz_simd_${name} PRIVATE ${simd_optimisation} -ffp-contract=fast -fno-math-errno ${ARGN}
    $<$<BOOL:${RIESZ_SANITIZE}>:-g1>) # tracking variables through the unrolled loops takes minutes
  set(objects ${objects} $<TARGET_OBJECTS:riesz_simd_${name}> PARENT_SCOPE)
endfunction()

set(objects "")
add_simd_variant(plain 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_simd_variant(avx2 4 -mavx2 -mfma)
  add_simd_variant(avx512 8 -mavx512f -mavx2 -mfma)
endif()

if(has_tcc AND RIESZ_TCC_LIBRARY MATCHES "\\.a$")
  # libtcc's archive is not position-independent, and exports hundreds of plain names. As one object
  # with only its API global, and libc's variables renamed to our own, it links into a shared library.
  set(tcc_object ${CMAKE_CURRENT_BINARY_DIR}/libtcc.o)
  add_custom_command(OUTPUT ${tcc_object}
    COMMAND ${CMAKE_LINKER} -r --whole-archive ${RIESZ_TCC_LIBRARY} -o ${tcc_object}
    COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=tcc_* ${tcc_object}
    COMMAND ${CMAKE_OBJCOPY} --redefine-sym stdout=tcc_private_stdout --redefine-sym stderr=tcc_private_stderr
            --redefine-sym environ=tcc_private_environ ${tcc_object}
    DEPENDS ${RIESZ_TCC_LIBRARY} VERBATIM)
  list(APPEND objects ${tcc_object})
endif()

# The tests link this archive, and so reach the names that the shared library hides.
add_library(riesz_runtime STATIC ${sources} ${objects})
target_include_directories(riesz_runtime PUBLIC include)
target_link_libraries(riesz_runtime PUBLIC riesz_compiler PkgConfig::RIESZ_PETSC MPI::MPI_C ZLIB::ZLIB EXPAT::EXPAT
                                           ${CMAKE_DL_LIBS})
target_compile_definitions(riesz_runtime PUBLIC RIESZ_HAVE_CHOLMOD=$<BOOL:${has_cholmod}> RIESZ_HAVE_TCC=$<BOOL:${has_tcc}>
                                                RIESZ_HAVE_HDF5=$<BOOL:${has_hdf5}>)
if(has_cholmod)
  target_include_directories(riesz_runtime SYSTEM PRIVATE ${RIESZ_CHOLMOD_INCLUDE})
  target_link_libraries(riesz_runtime PUBLIC ${RIESZ_CHOLMOD_LIBRARY})
endif()
set_property(SOURCE parallel/launcher.c PROPERTY COMPILE_DEFINITIONS RIESZ_MPIEXEC="${MPIEXEC_EXECUTABLE}")
set(direct_sources ${sources})
list(FILTER direct_sources INCLUDE REGEX "^direct/")
set_property(SOURCE ${direct_sources} APPEND PROPERTY COMPILE_DEFINITIONS RIESZ_HAVE_MUMPS=$<BOOL:${has_mumps}>)
if(has_mumps)
  set_property(SOURCE ${direct_sources} APPEND PROPERTY INCLUDE_DIRECTORIES ${RIESZ_MUMPS_INCLUDE})
  target_link_libraries(riesz_runtime PUBLIC ${mumps_libraries})
endif()
if(has_hdf5)
  target_include_directories(riesz_runtime SYSTEM PUBLIC ${RIESZ_HDF5_INCLUDE})
  target_link_libraries(riesz_runtime PUBLIC ${RIESZ_HDF5_LIBRARY})
endif()
if(has_tcc)
  target_include_directories(riesz_runtime SYSTEM PRIVATE ${RIESZ_TCC_INCLUDE})
  if(NOT tcc_object)
    target_link_libraries(riesz_runtime PUBLIC ${RIESZ_TCC_LIBRARY})
  endif()
endif()

file(CONFIGURE OUTPUT exports.map CONTENT "{ global: riesz_*; local: *; };\n")
file(CONFIGURE OUTPUT anchor.c CONTENT "#include <riesz.h>\n")
add_library(riesz SHARED ${CMAKE_CURRENT_BINARY_DIR}/anchor.c)
add_library(riesz::riesz ALIAS riesz)
target_include_directories(riesz PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_definitions(riesz INTERFACE OMPI_SKIP_MPICXX=1 MPICH_SKIP_MPICXX=1)
target_link_libraries(riesz PUBLIC MPI::MPI_C PRIVATE $<LINK_LIBRARY:WHOLE_ARCHIVE,riesz_runtime>)
target_link_options(riesz PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map LINKER:-Bsymbolic
                                  LINKER:--as-needed LINKER:-z,noexecstack
                                  LINKER:-z,nodelete) # its exit handler must outlast a dlclose()
set_target_properties(riesz PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
