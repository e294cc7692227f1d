# The readers alone, since the runtime's SIMD code takes long to instrument.
file(GLOB_RECURSE readers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/runtime/mesh/*.c)
list(FILTER readers EXCLUDE REGEX "/(box|cover|mesh|partition|sharing|twists)\\.c$") # these need MPI or a model
add_library(mesh_readers STATIC ${readers})
target_link_libraries(mesh_readers PRIVATE riesz_compiler ZLIB::ZLIB EXPAT::EXPAT ${CMAKE_DL_LIBS})
# clang-tidy 14 loses track of va_start when it has two commands for one file.
set_target_properties(mesh_readers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

set(formats gmsh abaqus mfem vtu vtk)
if(netcdf_soname)
  list(APPEND formats exodus)
endif()

# With libFuzzer these search for new inputs. Otherwise they replay the corpus, as tests.
# The targets for meshes differ in their corpus alone.
add_custom_target(fuzzers)
foreach(target form expression ${formats})
  if(target IN_LIST formats)
    add_executable(fuzz_${target} fuzz_mesh.c harness.c)
    target_link_libraries(fuzz_${target} PRIVATE mesh_readers)
  else()
    add_executable(fuzz_${target} fuzz_${target}.c harness.c)
  endif()
  target_link_libraries(fuzz_${target} PRIVATE riesz_compiler)
  add_dependencies(fuzzers fuzz_${target})
  if(RIESZ_FUZZ)
    target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(fuzz_${target} PRIVATE replay.c)
    file(GLOB corpus CONFIGURE_DEPENDS corpus/${target}/*)
    add_test(NAME corpus_${target} COMMAND fuzz_${target} ${corpus})
  endif()
endforeach()
