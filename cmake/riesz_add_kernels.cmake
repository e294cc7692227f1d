# riesz_add_kernels(<target> <form.json> [DEGREES <p>...] [SET <key=value>...] [OPTIONS <flag>...])
#
# Generates the form's kernels at build time, and links them and riesz into the target. The runtime
# then uses them whenever they fit the form. OPTIONS replaces the default, -march=native.
function(riesz_add_kernels target form)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "DEGREES;SET;OPTIONS")
  get_filename_component(form ${form} ABSOLUTE)
  string(SHA1 id "${target};${form};${ARGN}")
  string(SUBSTRING ${id} 0 8 id)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/riesz_kernels_${id})

  set(arguments "")
  foreach(setting IN LISTS arg_SET)
    list(APPEND arguments --set ${setting})
  endforeach()
  if(arg_DEGREES)
    list(JOIN arg_DEGREES "," degrees)
    list(APPEND arguments --degrees ${degrees})
  endif()
  if(NOT DEFINED arg_OPTIONS)
    set(arg_OPTIONS -march=native)
  endif()

  # The files' names depend on the form's degree, so the target takes them through one of its own.
  add_custom_command(OUTPUT ${folder}.c
    COMMAND riesz::program compile ${form} -o ${folder} ${arguments}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${folder} -P ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/riesz_unite_kernels.cmake
    DEPENDS ${form} riesz::program
    COMMENT "Generating kernels from ${form}" VERBATIM)
  set_source_files_properties(${folder}.c TARGET_DIRECTORY ${target} PROPERTIES
    COMPILE_DEFINITIONS RIESZ_LINKED
    COMPILE_OPTIONS "-O2;-ffp-contract=fast;-fno-math-errno;${arg_OPTIONS}")
  target_sources(${target} PRIVATE ${folder}.c)
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES riesz::riesz m)
endfunction()
