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
target_sources(fuzz_gmsh PRIVATE ${reader})
add_custom_target(fuzzers DEPENDS fuzz_form fuzz_expression fuzz_gmsh)
