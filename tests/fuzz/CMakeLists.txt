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

# The readers alone, since the runtime's SIMD code takes long to instrument.
file(GLOB_RECURSE readers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/runtime/mesh/*.c)
list(FILTER readers EXCLUDE REGEX "/(box|mesh)\\.c$")
add_library(mesh_readers STATIC ${readers})
target_link_libraries(mesh_readers PRIVATE riesz_compiler ${CMAKE_DL_LIBS})
# clang-tidy 14 loses track of va_start when it has two commands for one file.
set_target_properties(mesh_readers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(fuzz_gmsh PRIVATE mesh_readers)
add_custom_target(fuzzers DEPENDS fuzz_form fuzz_expression fuzz_gmsh)
