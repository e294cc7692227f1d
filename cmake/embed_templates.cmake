# Writes each of TEMPLATES as a C string, template_<name>, in the file OUTPUT.
set(source "#include \"compiler/codegen/templates.h\"\n")
foreach(path IN LISTS TEMPLATES)
  get_filename_component(name ${path} NAME_WE)
  file(READ ${path} bytes HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  string(APPEND source "const char template_${name}[] = {${bytes}0};\n")
endforeach()
file(WRITE ${OUTPUT} "${source}")
