file(GLOB templates CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/templates/*.h)
add_custom_command(OUTPUT templates.c
  COMMAND ${CMAKE_COMMAND} "-DTEMPLATES=${templates}" -DOUTPUT=templates.c
          -P ${PROJECT_SOURCE_DIR}/cmake/embed_templates.cmake
  DEPENDS ${templates} VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(riesz_compiler STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/templates.c)
target_include_directories(riesz_compiler SYSTEM PRIVATE ${RIESZ_LAPACK_INCLUDE})
target_link_libraries(riesz_compiler PUBLIC riesz_options PkgConfig::RIESZ_JANSSON ${RIESZ_LAPACK_LIBRARY}
                                            ${RIESZ_BLAS_LIBRARY} m)
