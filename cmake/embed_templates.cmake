# Writes each of TEMPLATES as a C string, template_<name>, in the file OUTPUT. The prelude joins
# them in order, so their includes of one another are dropped.
set(source "#include \"compiler/codegen/templates.h\"\n")
foreach(path IN LISTS TEMPLATES)
  get_filename_component(name ${path} NAME_WE)
  file(READ ${path} text)
  string(REGEX REPLACE "(#include [^\n]*\n)+\n" "" text "${text}")
  string(HEX "${text}" bytes)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  string(APPEND source "const char template_${name}[] = {${bytes}0};\n")
endforeach()
file(WRITE ${OUTPUT} "${source}")
