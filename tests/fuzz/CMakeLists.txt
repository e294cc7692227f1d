# With libFuzzer these search for new inputs. Otherwise they replay the corpus, as tests.
foreach(target form expression gmsh)
  add_executable(fuzz_${target} fuzz_${target}.c harness.c)
  target_link_libraries(fuzz_${target} PRIVATE riesz_compiler)
  if(RIESZ_FUZZ)
    target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(fuzz_${target} PRIVATE replay.c)
    file(GLOB corpus CONFIGURE_DEPENDS corpus/${target}/*)
    add_test(NAME corpus_${target} COMMAND fuzz_${target} ${corpus})
  endif()
endforeach()

# The reader alone, since the runtime's SIMD code takes long to instrument.
set(reader base builder geometry gmsh gmsh_elements gmsh_scanner inspect refine)
list(TRANSFORM reader REPLACE ".+" "${PROJECT_SOURCE_DIR}/runtime/mesh/\\0.c")
add_library(gmsh_reader OBJECT ${reader})
target_link_libraries(gmsh_reader PRIVATE riesz_compiler)
# clang-tidy 14 loses track of va_start when it has two commands for one file.
set_target_properties(gmsh_reader PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(fuzz_gmsh PRIVATE gmsh_reader)
add_custom_target(fuzzers DEPENDS fuzz_form fuzz_expression fuzz_gmsh)
